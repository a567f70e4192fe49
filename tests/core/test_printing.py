"""How a definition prints, and what is said of a number in quotes."""

import copy
import dataclasses
import json

import numpy as np
import pytest

import fftjet
from fftjet import JetDefinition
from fftjet.calibration import Response, match
from fftjet_tables import Table

PRESETS = sorted(entry.name for entry in fftjet.components() if entry.kind == "preset")
QUOTES = "is text, not .*; write it without the quotes"


@pytest.mark.parametrize(
    "call",
    [
        "JetDefinition()",
        'JetDefinition(scales=0.2, mode="fuzzy")',
        'JetDefinition(scales={"min": 0.08, "max": 0.6, "count": 25})',
        'JetDefinition(scales=[0.5, 0.2], grid={"n_phi": 128}, iteration={})',
        'JetDefinition(membership={"name": "elliptical_cone", "radius": 0.8})',
        'JetDefinition(membership={"name": "elliptical_cone", "eta_radius": 0.8})',
        'JetDefinition(kernel={"name": "sum", "kernels": ["delta", "discrete_gaussian"]})',
        "JetDefinition.cone(0.4)",
        "JetDefinition.cone(0.4, min_pt=20.0)",
        "JetDefinition.cone(0.7, iteration=None)",
        'JetDefinition.cone(0.8, membership="gaussian", observables=["soft_drop"])',
        "JetDefinition.exclusive(6)",
        'JetDefinition.preset("pileup", min_pt=20.0)',
        *(f'JetDefinition.preset("{name}")' for name in PRESETS if name != "default"),
    ],
)
def test_a_definition_prints_as_the_call_that_made_it(call):
    definition = eval(call)
    assert repr(definition) == str(definition) == call
    assert repr(JetDefinition.from_dict(definition.to_dict())) == call


def test_a_long_definition_is_wrapped_and_still_makes_itself():
    selector = JetDefinition.preset("two_prong").selector
    definition = JetDefinition(scales=[0.4, 0.3, 0.1, 0.03], selector=selector, weighting="flow")
    lines = repr(definition).splitlines()
    assert len(lines) > 5
    assert max(map(len, lines)) <= 88
    assert eval(repr(definition)) == definition


def test_tables_and_long_lists_are_summed_up():
    table = Table(shipped="particles")
    definition = JetDefinition.preset("magnetic").replace(
        scales=np.linspace(1, 2, 100), membership=table, scaling=table.expected_scaling
    )
    assert "scales=<100 values>" in repr(definition)
    assert f"membership={table!r}" in repr(definition)
    assert len(repr(definition)) < 300
    assert len(definition._repr_html_()) < 5000


def test_the_notebook_form_is_escaped_and_has_every_key():
    @dataclasses.dataclass(frozen=True)
    class Odd:
        def __call__(self, jets, constituents):
            return {}

        def __repr__(self):
            return "<script>&"

    shown = JetDefinition.cone(0.4, observables=Odd())._repr_html_()
    changes, rest = shown.split("<details>")
    assert "JetDefinition.cone(0.4)" in changes
    assert "&lt;script&gt;&amp;" in changes
    assert "<script>" not in shown
    assert ("prior_power" in changes, "prior_power" in rest) == (False, True)


def with_one_number_quoted(value):
    if isinstance(value, int | float):
        yield json.dumps(value)
    elif isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            for item in with_one_number_quoted(value[key]):
                changed = copy.copy(value)
                changed[key] = item
                yield changed


@pytest.mark.parametrize(
    "keys",
    [
        # The noise of "magnetic" has always taken its sigma in quotes too.
        *(JetDefinition.preset(name).to_dict() for name in PRESETS if name != "magnetic"),
        JetDefinition.cone(0.4, weighting="puppi", observables="angularities").to_dict(),
        {"scales": 0.4, "rounds": 2},
        {"scales": {"min": 0.1, "max": 0.4, "count": 3}},
        {"cone": 0.4, "membership": [{"name": "gaussian", "width": 0.2}]},
        {"kernel": {"name": "sum", "kernels": [{"name": "huber", "tail": 0.1}], "weights": [1]}},
        {"membership": {"name": "table", "shipped": "magnetic", "scaling": {"power": -1}}},
    ],
)
def test_quotes_about_any_number_are_named(keys):
    variants = list(with_one_number_quoted(keys))
    assert variants
    for variant in variants:
        with pytest.raises(fftjet.DefinitionError, match=QUOTES):
            JetDefinition.from_dict(variant)


def test_quotes_are_named_in_toml_and_only_where_they_are_the_cause(tmp_path):
    (tmp_path / "a.toml").write_text('scales = "0.4"')
    with pytest.raises(fftjet.DefinitionError, match=f"a.toml: scales = '0.4': '0.4' {QUOTES}"):
        JetDefinition.from_toml(tmp_path / "a.toml")
    with pytest.raises(fftjet.DefinitionError, match="expected bool"):
        JetDefinition(area="3")
    assert JetDefinition(observables={"name": "soft_drop", "suffix": "2"}).observables


def test_quotes_are_named_in_a_calibration(tmp_path, jets):
    response, edges = Response([50], [0], [[0.9]]), ([20, 400], [-2, 2])
    for call in (
        lambda: match(jets, jets, "0.2"),
        lambda: Response.derive(jets, jets, *edges, min_jets="10"),
        lambda: Response.derive(jets, jets, "20, 400", edges[1]),
        lambda: Response("50", [0], [[0.9]]),
        lambda: Response([50], [0], [["0,9"]]),
        lambda: response.to_correctionlib(tolerance="0.01"),
    ):
        with pytest.raises(fftjet.InputError, match="without (the )?quotes"):
            call()
    (tmp_path / "r.json").write_text('{"format": "1", "pt": [50], "eta": [0], "values": [[0.9]]}')
    with pytest.raises(fftjet.FileError, match=f"r.json: .*format = '1': '1' {QUOTES}"):
        Response.load(tmp_path / "r.json")
