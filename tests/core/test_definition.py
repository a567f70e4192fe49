"""One schema in Python, in a mapping and in TOML, and what happens to a wrong one."""

import dataclasses
import pickle

import numpy as np
import pytest

import fftjet
from fftjet import JetDefinition
from fftjet_cone import EllipticalCone
from fftjet_epanechnikov import Epanechnikov
from helpers import DATA, PRESETS, assert_identical


@pytest.mark.parametrize("name", PRESETS)
def test_round_trips(name, tmp_path):
    definition = JetDefinition.preset(name)
    definition.to_toml(tmp_path / "d.toml")
    copies = (
        JetDefinition.from_toml(tmp_path / "d.toml"),
        JetDefinition.from_dict(definition.to_dict()),
        pickle.loads(pickle.dumps(definition)),
    )
    assert all(copy == definition and hash(copy) == hash(definition) for copy in copies)


def test_the_defaults_are_the_designs():
    definition = JetDefinition()
    assert definition == JetDefinition.preset("default")
    assert (definition.scales, definition.peaks.min_pt, definition.precision) == (
        (0.15,),
        5,
        "single",
    )
    assert definition.membership == EllipticalCone(eta_radius=0.4, phi_radius=0.4)
    with pytest.raises(dataclasses.FrozenInstanceError):
        definition.min_pt = 3


def test_a_component_by_name_table_or_object():
    forms = "epanechnikov", {"name": "epanechnikov", "eta_radius": np.float64(0.4)}, Epanechnikov()
    assert len({JetDefinition(membership=form, kernel=form) for form in forms}) == 1


def test_a_shape_grows_with_the_scale_as_a_kernel_but_not_as_a_membership():
    definition = JetDefinition(kernel=Epanechnikov(), membership=Epanechnikov())
    assert (definition.kernel.reach(2), definition.membership.reach(2)) == ((0.8, 0.8), (0.4, 0.4))


def test_scales():
    assert JetDefinition(scales=np.array([0.1, 0.3, 0.2])).scales == (0.3, 0.2, 0.1)
    assert JetDefinition(scales={"min": 0.1, "max": 0.4, "count": 3}).scales == pytest.approx(
        (0.4, 0.2, 0.1)
    )
    assert JetDefinition(scales={"min": 0.1, "max": 0.4, "count": 1}).scales == pytest.approx(
        (0.2,)
    )


def test_every_way_to_name_a_definition(events):
    want = fftjet.cluster(events, JetDefinition.preset("paper", min_pt=0))
    for form in ("paper", {"preset": "paper"}, DATA / "paper.toml", str(DATA / "paper.toml")):
        assert_identical(fftjet.cluster(events, form), want)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"scale": 0.1}, r"scale = 0.1: unknown key. Did you mean 'scales'\?"),
        ({"grid": {"neta": 5}}, r"grid.neta = 5: unknown key. Did you mean 'n_eta'\?"),
        ({"kernel": "gausian"}, r"kernel.name = 'gausian'.*Did you mean 'gaussian'\?"),
        ({"membership": {"name": "gaussian", "eta_widht": 1}}, "Did you mean 'eta_width'"),
        ({"membership": {"eta_radius": 1}}, "needs a name"),
        (
            {"membership": {"name": "epanechnikov", "eta_radius": -1}},
            "membership.eta_radius = -1: expected float > 0",
        ),
        ({"membership": EllipticalCone}, "expected an instance"),
        ({"membership": "discrete_gaussian"}, "no such membership"),
        ({"membership": 0.4}, "membership = 0.4: expected a name"),
        ({"mode": "fuzy"}, "mode = 'fuzy'.*Did you mean 'fuzzy'"),
        ({"min_pt": "5"}, "min_pt = '5': '5' is text, not a number"),
        ({"min_pt": True}, "min_pt = True"),
        ({"min_pt": float("inf")}, "min_pt = inf: expected a finite"),
        ({"grid": {"eta_min": float("nan")}}, "grid.eta_min = nan"),
        ({"grid": {"eta_min": 6}}, "grid.eta_max = 5.2: expected a value above"),
        ({"grid": {"n_eta": 10.5}}, "grid.n_eta = 10.5: expected int"),
        ({"grid": {"n_eta": 10**6}}, "limit of 16384"),
        ({"grid": {"n_eta": 10**4, "n_phi": 10**4}}, "limit is 16777216 cells"),
        ({"grid": 64}, "grid = 64: expected a table"),
        ({"scales": []}, "0 scales"),
        ({"scales": [0.1, 0]}, "scales = .*> 0"),
        ({"scales": [0.1, 0.1]}, "0.1 twice"),
        ({"scales": {"min": 0.1, "max": 1, "count": 10**9}}, "limit of 1000"),
        ({"scales": {"min": 0.1, "max": 1}}, "scales.count is missing"),
        ({"scales": 1000}, "limit is 16777216"),
        ({"selector": "n_jets"}, "selector.count is missing"),
        (
            {"selector": {"name": "fixed_scale", "scale": 0.5}, "scales": [0.1, 0.2]},
            "selector.scale = 0.5: the tree's range is 0.1 to 0.2",
        ),
        (
            {"selector": {"name": "most_stable", "cuts": {"lifetim": {"min": 1}}}},
            "Did you mean 'lifetime'",
        ),
        (
            {"selector": {"name": "most_stable", "cuts": {"lifetime": {"least": 1}}}},
            "expected min, max",
        ),
        ({"peaks": {"min_significance": 2}}, "measures pile-up"),
        ({"recombination": "area_subtracted"}, "measures pile-up"),
        ({"scaling": {"width_power": -1}}, "iteration"),
        ({"preset": "papre"}, "Did you mean 'paper'"),
        ({"format": 4}, "newer fftjet"),
        ({"self": 1}, "unknown key"),
    ],
)
def test_a_wrong_definition_is_refused_with_key_value_and_fix(keys, message):
    with pytest.raises(fftjet.DefinitionError, match=message):
        JetDefinition.from_dict(keys)


def test_an_object_is_checked_when_it_is_made():
    with pytest.raises(fftjet.DefinitionError, match="phi_radius = 0"):
        EllipticalCone(phi_radius=0)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_toml_from_any_editor(tmp_path, encoding, newline):
    text = "# 50 µm\n" + (DATA / "tree.toml").read_text()
    (tmp_path / "d.toml").write_bytes(text.replace("\n", newline).encode(encoding))
    assert JetDefinition.from_toml(tmp_path / "d.toml") == JetDefinition.from_toml(
        DATA / "tree.toml"
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"scales = [", "not valid TOML"),
        (b"", "it has no keys"),
        (b"\n# \xb5m", "line 2 is not UTF-8"),
        (b"mode = 1", "mode = 1"),
        (b"a = " + b"[" * 9999, "not valid TOML"),
    ],
    ids=["syntax", "empty", "encoding", "value", "depth"],
)
def test_a_wrong_file_is_named(tmp_path, content, message):
    (tmp_path / "d.toml").write_bytes(content)
    with pytest.raises(fftjet.DefinitionError, match=f"d.toml: {message}"):
        JetDefinition.from_toml(tmp_path / "d.toml")
    with pytest.raises(fftjet.FileError, match="no such file. Its folder has: d.toml"):
        JetDefinition.from_toml(tmp_path / "e.toml")


def test_an_unregistered_object_cannot_be_stored_by_name():
    with pytest.raises(fftjet.DefinitionError, match="no name to be stored under"):
        JetDefinition(distance=lambda d_eta, d_phi, first, second: abs(d_eta)).to_dict()
