"""Sizes, values and surroundings far from the usual."""

import _thread
import os
import pickle
import signal
import threading

import awkward as ak
import numpy as np
import pytest

import fftjet
from fftjet_cone import EllipticalCone
from helpers import SCALES, assert_alike, assert_conserved, event


def test_an_event_of_a_million_particles():
    pt, eta, phi = np.random.default_rng(0).uniform(
        [[0.1], [-5], [-4]], [[1], [5], [4]], (3, 10**6)
    )
    particles = ak.zip({"pt": pt, "eta": eta, "phi": phi, "mass": 0 * pt})
    result = fftjet.reconstruct(particles)
    assert ak.count(result.constituents["index"]) > 10**5
    assert_conserved(result, particles)


def test_an_event_of_thousands_of_jets():
    eta, phi = (
        axis.ravel() for axis in np.meshgrid(np.linspace(-5, 5, 100), np.arange(60) * np.pi / 30)
    )
    pt = 10 + np.arange(6000.0) / 1000
    jets = fftjet.cluster(
        {"pt": pt, "eta": eta, "phi": phi},
        {"scales": [0.02, 0.015], "grid": {"n_eta": 1024, "n_phi": 640}},
    )
    np.testing.assert_allclose(jets.pt.to_numpy(), pt[::-1])


@pytest.mark.parametrize(
    "definition",
    [
        "default",
        "pileup",
        "magnetic",
        {"kernel": "gaussian"},
        {"coordinate": "rapidity", "weight": "et"},
    ],
    ids=str,
)
def test_extreme_directions_leave_the_jets_alone(definition):
    odd = [(1, 50, 0), (1, -700, 0), (1, 1e30, 1), (1e-9, 0, 1e30), (1e-300, 2, 2)]
    result = fftjet.reconstruct(event((50, 1, 1), *odd), definition)
    assert result.jets.pt.to_list() == pytest.approx([50])
    assert np.isfinite(list(result.unclustered.to_list().values())).all()


@pytest.mark.parametrize("kernel", ["discrete_gaussian", "gaussian"])
def test_extreme_pt(kernel):
    assert fftjet.cluster(
        event((1e10, 1, 1), (8, -2, 0)), {"kernel": kernel}
    ).pt.to_list() == pytest.approx([1e10, 8])
    for pt in (1e50, 1e-50):
        assert fftjet.cluster(
            event((pt, 1, 1)), {"kernel": kernel, "peaks": {"min_pt": 0}}
        ).pt.to_list() == pytest.approx([pt], abs=0)
    with pytest.raises(fftjet.InputError, match="above the limit"):
        fftjet.cluster(event((1e200, 1, 1)))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork on this system")
def test_a_forked_process(python):
    printed = python("""
import multiprocessing, fftjet
events = fftjet.testing.toy_events(8)[list(range(8)) * 600]
def total(kernel):
    return sum(fftjet.cluster(events, {"kernel": kernel}, threads=2).pt[-1])
kernels = ["gaussian", "discrete_gaussian"]
here = [total(kernel) for kernel in kernels]
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(pool.map(total, kernels) == here)
""")
    assert printed.strip() == "True"


@pytest.fixture
def interruptible():
    """A process started in the background inherits a SIGINT that is ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_an_interrupt_inside_compiled_code_is_a_keyboard_interrupt(events, interruptible):
    definition = fftjet.JetDefinition(scales=SCALES, grid={"n_eta": 999}, peaks={"min_pt": 500})
    many = events[np.arange(30000) % 12]
    fftjet.cluster(events, definition)
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        fftjet.cluster(many, definition)


@pytest.mark.parametrize("threads", [1, 2])
def test_an_interrupt_stops_a_long_call_within_a_few_batches(events, threads, interruptible):
    started = []

    def selector(tree):
        started.append(len(tree))
        if started[0] and not started[1:]:
            _thread.interrupt_main()
        return tree[:, :1]

    with pytest.raises(KeyboardInterrupt):
        fftjet.cluster(
            events[np.arange(30000) % 12], {"scales": SCALES, "selector": selector}, threads=threads
        )
    assert sum(started) < 6000
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("fftjet")]


def test_importing_compiles_nothing_and_changes_no_behaviour(python):
    printed = python("""
import gc, sys, awkward, fftjet
from numba.core.dispatcher import Dispatcher
fftjet.JetDefinition()
compiled = [f for f in gc.get_objects() if isinstance(f, Dispatcher) and f.overloads]
heavy = {"uproot", "hist", "matplotlib", "pyfftw"} & set(sys.modules)
print(len(compiled), len(awkward.behavior), heavy)
""")
    assert printed.strip() == "0 0 set()"


def test_a_processor_without_vector_extensions_gives_the_same_jets(python, tmp_path, events):
    definition = fftjet.JetDefinition(scales=SCALES, membership=EllipticalCone())
    (tmp_path / "job").write_bytes(pickle.dumps((events, definition)))
    code = """
import pickle, fftjet
pickle.dump(fftjet.cluster(*pickle.load(open("job", "rb"))), open("jets", "wb"))
"""
    python(code, NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="")
    assert_alike(pickle.loads((tmp_path / "jets").read_bytes()), fftjet.cluster(events, definition))
