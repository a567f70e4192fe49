"""A fast path or a cache never answers for code that it has not seen."""

import gc
import pickle
import tracemalloc
from dataclasses import dataclass, field

import awkward as ak
import numpy as np
import pytest

import fftjet
from fftjet._base.memory import Memory
from fftjet._smoothing import smoother
from fftjet_backgrounds import Constant
from fftjet_cone import EllipticalCone
from fftjet_distances import EtaPhi
from fftjet_gaussian import DiscreteGaussian, Gaussian
from fftjet_pileup import Pileup
from fftjet_tables import Table
from fftjet_topology import MostStable
from helpers import SCALES, assert_alike, event

PAIR = event((50, 0, 0), (50, 0.6, 0))
FLANKED = event((50, 0, 0), (2, 0.3, 0), (1, 0.35, 0.35))


def changed(base, **members):
    return type("Changed", (base,), members)


def veto(self, deposits):
    return ak.where(deposits["energy"] < 5, 1e9, 0.0)


@pytest.mark.parametrize(
    ("keys", "scalar_pt"),
    [
        ({"membership": changed(EllipticalCone, profile=lambda _, r2: 1.0 * (r2 < 0.25))()}, 50),
        ({"membership": changed(EllipticalCone, sizes=(0.8, 0.8))()}, 53),
        ({"membership": changed(EllipticalCone, sizes_at=lambda *_: (0.8, 0.8))()}, 53),
        ({"membership": changed(EllipticalCone, __call__=lambda _, x, *rest: x < 0.2)()}, 50),
        ({"background": changed(Constant, __call__=veto)()}, 50),
        ({"background": changed(Pileup, __call__=veto)()}, 50),
    ],
    ids=["profile", "sizes", "sizes_at", "call", "constant", "pileup"],
)
def test_an_overridden_shape_or_background_counts(keys, scalar_pt):
    assert fftjet.cluster(FLANKED).scalar_pt.to_list() == [52]
    assert fftjet.cluster(FLANKED, keys).scalar_pt.to_list() == [scalar_pt]


@pytest.mark.parametrize("scales", [0.15, SCALES], ids=["one", "many"])
def test_an_overridden_selector_is_called_and_sees_every_field(scales):
    selector = changed(MostStable, __call__=lambda _, tree: tree[tree.separation > 0][:, -1:])()
    assert len(fftjet.cluster(PAIR, {"selector": selector, "scales": scales})) == 1


def test_an_overridden_kernel_counts():
    def wide(self, lattice, scale):
        return DiscreteGaussian.spectrum(self, lattice, 3 * scale)

    table = Table(shipped="particles").to_hist()
    bell = changed(Table, __call__=lambda _, x, y, *rest: np.exp(-(x * x + y * y) / 0.02))(table)
    assert len(fftjet.cluster(PAIR, {"kernel": changed(DiscreteGaussian, spectrum=wide)()})) == 1
    got, want = (
        fftjet.smooth(PAIR, {"kernel": k, "scales": 1}) for k in (bell, Gaussian(width=0.1))
    )
    np.testing.assert_allclose(got, want, atol=0.01)


def test_an_overridden_distance_does_not_inherit_a_reach(events):
    def by_phi(*arguments):
        return abs(arguments[-3])

    got, want = (
        fftjet.build_tree(events, {"scales": SCALES, "distance": distance})
        for distance in (changed(EtaPhi, __call__=by_phi)(), by_phi)
    )
    assert_alike(got, want, 0, ("parent", "nearest_distance"))


class Bell:
    size = 0.15

    def reach(self, scale):
        return 5 * self.size, 5 * self.size

    def __call__(self, d_eta, d_phi, energy, scale):
        return np.exp(-(d_eta**2 + d_phi**2) / (2 * self.size**2))


@dataclass(frozen=True)
class Frozen(Bell):
    pass


@pytest.mark.parametrize("base", [Bell, Frozen])
@pytest.mark.parametrize("nested", [False, True])
def test_a_changed_kernel_is_not_served_from_the_cache(base, nested):
    kernel = changed(base)()
    definition = fftjet.JetDefinition(
        kernel={"name": "sum", "kernels": [kernel]} if nested else kernel
    )
    assert len(fftjet.cluster(PAIR, definition)) == 2
    kernel.size = 0.5
    assert len(fftjet.cluster(PAIR, definition)) == 1


def test_a_scan_over_definitions_holds_bounded_memory(monkeypatch):
    def scan(widths):
        for width in widths:
            kernel = {"name": "sum", "kernels": [{"name": "discrete_gaussian", "width": width}]}
            fftjet.cluster(PAIR, {"kernel": kernel, "scales": SCALES})
        gc.collect()

    monkeypatch.setattr(smoother, "_smoothers", Memory(2**24))
    scan([1.0])
    tracemalloc.start()
    scan(np.linspace(1.01, 1.1, 20))  # each holds 2 MB
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert 2**21 < held < 2**24


def test_a_presets_cuts_cannot_be_edited():
    preset = fftjet.JetDefinition.preset("two_prong")
    for cuts in (preset.selector.cuts, pickle.loads(pickle.dumps(preset)).selector.cuts):
        for edit in (cuts.clear, lambda cuts=cuts: cuts["pt_estimate"].update(min=0)):
            with pytest.raises(TypeError, match="frozen"):
                edit()
    assert fftjet.JetDefinition.preset("two_prong").selector.cuts == {"pt_estimate": {"min": 150}}


def test_a_subclass_that_declares_a_shortcut_again_keeps_it():
    background = changed(Constant, __call__=veto, uniform=1e-8)()
    assert fftjet.cluster(FLANKED, {"background": background}).scalar_pt.to_list() == [52]


def test_a_selector_that_overrides_from_columns_sees_every_field():
    def from_columns(self, nodes):
        return nodes.pick(((nodes["separation"] > 0) & (nodes["scale"] == 0.1)).nonzero()[0])

    keys = {"selector": changed(MostStable, from_columns=from_columns)(), "scales": [0.2, 0.1]}
    assert fftjet.cluster(PAIR, keys).scalar_pt.to_list() == [50, 50]


@dataclass
class Editable(Bell):
    size: float = 0.15


@dataclass(frozen=True)
class Uncompared(Bell):
    size: float = field(default=0.15, compare=False)


@pytest.mark.parametrize("kernel", [Editable, Uncompared])
def test_a_dataclass_kernel_that_is_no_plain_value_gives_its_own_jets(kernel):
    assert [len(fftjet.cluster(PAIR, {"kernel": kernel(size)})) for size in (0.15, 0.5)] == [2, 1]


def test_a_full_memory_forgets_what_was_used_longest_ago():
    memory, made = Memory(2), []
    for key in "abacab":
        memory.get(key, lambda key=key: made.append(key) or np.zeros(1, np.uint8))
    assert "".join(made) == "abcb"


def test_a_subclass_may_have_its_own_radius_or_width():
    cone = changed(EllipticalCone, radius=0.8, sizes=property(lambda self: (self.radius,) * 2))
    assert fftjet.cluster(FLANKED, {"membership": cone()}).scalar_pt.to_list() == [53]
    assert changed(Gaussian, width=property(lambda self: self.eta_width))(eta_width=2).width == 2


def test_a_shortcut_that_the_parent_sets_on_the_instance_hides_no_override():
    class Flat:
        def __init__(self):
            self.uniform = 0.0

        def __call__(self, deposits):
            return 0.0

    keys = {"background": changed(Flat, __call__=veto)()}
    assert fftjet.cluster(FLANKED, keys).scalar_pt.to_list() == [50]


def test_a_kernel_that_holds_a_method_of_a_changed_object_is_not_cached():
    @dataclass(frozen=True)
    class Holder:
        function: object

        def reach(self, scale):
            return 2.5, 2.5

        def __call__(self, *arguments):
            return self.function(*arguments)

    bell = Bell()
    assert len(fftjet.cluster(PAIR, {"kernel": Holder(bell.__call__)})) == 2
    bell.size = 0.5
    assert len(fftjet.cluster(PAIR, {"kernel": Holder(bell.__call__)})) == 1
