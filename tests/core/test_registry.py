"""Loading plugins, and what happens to one that is broken or breaks its contract."""

import sys
import types
from importlib.metadata import EntryPoint

import awkward as ak
import numpy as np
import pytest

import fftjet
from fftjet.hooks._registry import Registry
from helpers import SCALES, event

GOOD = """
import fftjet
class Box: pass
@fftjet.hookimpl
def fftjet_memberships(): return {'box': Box}
"""


@pytest.fixture
def registry(tmp_path, monkeypatch):
    def make(**sources):
        for name, source in sources.items():
            (tmp_path / f"{name}.py").write_text(source)
            monkeypatch.delitem(sys.modules, name, raising=False)
        monkeypatch.syspath_prepend(tmp_path)
        return Registry(EntryPoint(name, name, "fftjet") for name in sources)

    return make


@pytest.mark.parametrize(
    "source",
    [
        "raise ImportError('no luck')",
        "def (",
        GOOD.replace("memberships", "membreships"),
        GOOD.replace("{'box': Box}", "[Box]"),
        GOOD.replace("{'box': Box}", "1 / 0"),
    ],
    ids=["import", "syntax", "misspelt hook", "no mapping", "hook raises"],
)
def test_a_broken_plugin_warns_by_name_and_raises_only_when_needed(registry, source):
    plugins = registry(a_broken=source, b_good=GOOD)
    with pytest.warns(RuntimeWarning, match="a_broken"):
        assert plugins.find("membership", "box", "key").__module__ == "b_good"
    with pytest.raises(fftjet.DefinitionError, match="failed to load: a_broken"):
        plugins.find("membership", "other", "key")


def test_two_plugins_with_one_name_are_both_named(registry):
    with pytest.raises(fftjet.PluginError, match="'first_one'.* and 'second_one'"):
        registry(second_one=GOOD, first_one=GOOD).find("membership", "box", "key")


def test_a_plugin_registered_by_hand_works_by_name_and_can_be_replaced(python):
    printed = python("""
import fftjet
for radius in (0.1, 0.3):
    class Mine:
        @fftjet.hookimpl
        def fftjet_presets(self):
            shape = {"name": "epanechnikov", "eta_radius": radius}
            return {"mine": fftjet.JetDefinition(membership=shape)}
    fftjet.register(Mine())
    print(fftjet.JetDefinition.preset("mine").membership.eta_radius)
""")
    assert printed.split() == ["0.1", "0.3"]


def test_a_module_registered_again_under_another_name_offers_its_new_hooks(registry):
    plugins, module = registry(), types.ModuleType("mine")
    plugins.add(module, "first")
    module.fftjet_presets = fftjet.hookimpl(lambda: {"late": fftjet.JetDefinition()})
    plugins.add(module, "second")
    assert [entry.name for entry in plugins.entries("preset")] == ["late"]


class Faulty:
    """Any kind of component, which returns what ``spoil`` makes of its first argument."""

    def __init__(self, spoil):
        self.spoil = spoil

    def reach(self, scale):
        return 0.4, 0.4

    def __call__(self, first, *rest):
        return self.spoil(first)


@pytest.mark.parametrize("kind", ["membership", "kernel", "distance"])
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: abs(x)[1:], "shape"),
        (lambda x: x * np.nan, "NaN"),
        (lambda x: -1 - abs(x), "negative"),
        (lambda x: "one", "not numbers"),
    ],
)
def test_wrong_values_name_the_component(events, kind, spoil, message):
    with pytest.raises(fftjet.PluginError, match=f"the {kind} Faulty returned .*{message}"):
        fftjet.cluster(events, {kind: Faulty(spoil), "scales": SCALES})


@pytest.mark.parametrize(
    ("kind", "spoil", "message"),
    [
        ("background", lambda d: -d.energy, "negative"),
        ("background", lambda d: d.energy[:, 1:], "shape"),
        ("selector", lambda tree: tree[1:], "12 events x nodes"),
        ("selector", lambda tree: None, "None"),
        ("selector", lambda tree: tree.eta, "true or false"),
        ("selector", lambda tree: ak.with_field(tree, -1.0, "prior"), "prior is -1"),
        ("recombination", lambda sums: {"px": sums.px}, "not pt, eta"),
        ("recombination", lambda sums: {"px": sums.px[1:]}, "shape"),
        ("recombination", lambda sums: {"px": sums.px * np.nan}, "NaN"),
    ],
)
def test_other_broken_contracts_name_the_component(events, kind, spoil, message):
    with pytest.raises(fftjet.PluginError, match=f"the {kind} Faulty .*{message}"):
        fftjet.cluster(events, {kind: Faulty(spoil)})


def test_a_registered_component_is_named_with_its_distribution(monkeypatch):
    monkeypatch.setattr("fftjet_cone.EllipticalCone.__call__", lambda *_: -1)
    with pytest.raises(fftjet.PluginError, match=r"'elliptical_cone' \(plugin 'cone' of fftjet\)"):
        fftjet.cluster(event((50, 0, 0)), {"mode": "fuzzy"})


class Leaky(Faulty):
    def __call__(self, d_eta, d_phi, energy, scale):
        return np.exp(-(d_eta**2))


class Squared:
    def __call__(self, d_eta, d_phi, first, second):
        return d_eta**2


class BatchWide:
    def __call__(self, deposits):
        return float(ak.sum(deposits.energy)) / 1000


@pytest.mark.parametrize(
    ("check", "component", "message"),
    [
        ("membership", Leaky(None), "beyond its reach"),
        ("distance", Squared(), "triangle"),
        ("background", BatchWide(), "other events"),
        ("background", lambda deposits: 1e-8, "pickle"),
        ("kernel", {"name": "sum", "kernels": ["gaussian"], "weights": [2]}, "add up to"),
    ],
)
def test_the_contract_tests_catch_faults(check, component, message):
    with pytest.raises(AssertionError, match=message):
        getattr(fftjet.testing, f"check_{check}")(component)


WRAPPER = """
import fftjet
@fftjet.hookimpl(wrapper=True)
def fftjet_memberships():
    offers = yield
    return [{name + '2': value for name, value in offer.items()} | offer for offer in offers]
"""
OLD_STYLE = """
import fftjet
@fftjet.hookimpl(hookwrapper=True)
def fftjet_memberships():
    outcome = yield
    outcome.force_result([{k + '2': v for k, v in o.items()} | o for o in outcome.get_result()])
"""


@pytest.mark.parametrize("wrapper", [WRAPPER, OLD_STYLE], ids=["new", "old"])
def test_a_wrapper_changes_what_other_plugins_offer(registry, wrapper):
    entries = registry(a_wrapper=wrapper, b_good=GOOD).entries("membership")
    assert [(e.name, e.plugin) for e in entries] == [("box", "b_good"), ("box2", "a_wrapper")]


@pytest.mark.parametrize("fault", ["offers.clear(); 1 / 0", "return 7"])
def test_a_broken_wrapper_harms_no_other(registry, fault):
    broken = WRAPPER.replace("    return", f"    {fault}\n    return")
    with pytest.warns(RuntimeWarning, match="c_broken"):
        entries = registry(a_wrapper=WRAPPER, b_good=GOOD, c_broken=broken).entries("membership")
    assert [entry.name for entry in entries] == ["box", "box2"]


def test_two_hooks_of_one_plugin_offer_each_component_once(registry):
    more = "@fftjet.hookimpl(specname='fftjet_memberships')\ndef fftjet_more(): return {'b': int}"
    assert [entry.name for entry in registry(two=GOOD + more).entries("membership")] == ["b", "box"]


def test_a_broken_wrappers_edits_to_an_offer_are_undone(registry):
    broken = WRAPPER.replace("    return", "    offers[0].clear(); 1 / 0\n    return")
    with pytest.warns(RuntimeWarning, match="c_broken"):
        entries = registry(b_good=GOOD, c_broken=broken).entries("membership")
    assert [entry.name for entry in entries] == ["box"]


def test_an_outer_wrapper_is_sent_the_list_in_the_inner_ones_order(registry):
    inner = WRAPPER.replace("    return", "    return [{'first': int}, {'last': int}]\n    return")
    outer = WRAPPER.replace("    return", "    return offers[:1]\n    return")
    entries = registry(a_inner=inner, b_outer=outer).entries("membership")
    assert [entry.name for entry in entries] == ["first"]
