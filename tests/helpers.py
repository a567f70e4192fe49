"""Events and comparisons that many tests share."""

import contextlib
import threading
from pathlib import Path
from unittest import mock

import awkward as ak
import numpy as np

import fftjet
from fftjet._base import batches

DATA = Path(__file__).parent / "data"
ROOT = Path(__file__).parent.parent
PRESETS = ["default", "paper", "variable_r", "magnetic", "pileup", "pileup_area", "two_prong"]
PRESETS += ["three_prong"]
SCALES = {"min": 0.08, "max": 0.6, "count": 20}
FINE = {"n_eta": 200, "eta_min": -2.5, "eta_max": 2.5, "n_phi": 256}


def sample(name):
    """A slice of a generated sample, as plain records with no behaviour."""
    read = fftjet.files.read(DATA / f"{name}.root")
    return ak.zip({field: read[field] for field in ("pt", "eta", "phi", "mass")})


def with_charges(name):
    """The same, with a charge for three particles in five."""
    events = sample(name)
    return ak.with_field(events, (ak.local_index(events) % 5 < 3) * 1, "charge")


def event(*particles):
    """One event from (pt, eta, phi) or (pt, eta, phi, mass) tuples."""
    rows = np.array([(*particle, 0.0)[:4] for particle in particles], float).reshape(-1, 4)
    return ak.zip(dict(zip(("pt", "eta", "phi", "mass"), rows.T.copy(), strict=True)))


def blob(pt, eta, phi, width):
    """A Gaussian jet, as particles on a fine lattice."""
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.linspace(-4.5, 4.5, 61)] * 2))
    share = np.exp(-(x * x + y * y) / 2)
    return list(zip(pt * share / share.sum(), eta + width * x, phi + width * y, strict=True))


def flat(array):
    return ak.to_numpy(ak.flatten(array, axis=None))


def cartesian(particles):
    pt, eta, phi, mass = (
        ak.values_astype(particles[k], float) for k in ("pt", "eta", "phi", "mass")
    )
    energy = np.sign(pt) * np.hypot(pt * np.cosh(eta), mass)
    return ak.zip(
        {"px": pt * np.cos(phi), "py": pt * np.sin(phi), "pz": pt * np.sinh(eta), "E": energy}
    )


def with_pileup(events, collisions, seed=0):
    """Each event with exactly so many minimum-bias collisions added, each turned in phi."""
    rng, pool = np.random.default_rng(seed), sample("minbias")
    drawn = pool[rng.integers(len(pool), size=collisions * len(events))]
    drawn["phi"] = fftjet.wrap_phi(drawn.phi + rng.uniform(0, 7, len(drawn)))
    added = ak.flatten(ak.unflatten(drawn, np.full(len(events), collisions)), axis=2)
    return ak.concatenate([events, added], axis=1)


def assert_identical(got, want):
    assert not ak.validity_error(got)
    assert got.to_list() == want.to_list()


def assert_alike(got, want, tolerance=1e-6, fields=("pt", "eta", "phi", "scalar_pt")):
    assert np.array_equal(flat([ak.num(got, axis=-1)]), flat([ak.num(want, axis=-1)]))
    for name in fields:
        a, b = flat(got[name]), flat(want[name])
        a = b + fftjet.wrap_phi(a - b) if name.endswith("phi") and "hessian" not in name else a
        np.testing.assert_allclose(a, b, rtol=tolerance, atol=tolerance, err_msg=name)


def assert_conserved(result, particles, tolerance=1e-9):
    """Jets, unclustered and subtracted momentum add up to the input."""
    given = cartesian(particles)
    size = flat([ak.sum(abs(given.E), axis=-1)]) + 1
    for name in ("px", "py", "pz", "E"):
        total = ak.sum(getattr(result.jets, name), axis=-1)
        total = total + getattr(result.unclustered, name) + getattr(result.subtracted, name)
        assert (abs(flat([total - ak.sum(given[name], axis=-1)])) < tolerance * size).all(), name


@contextlib.contextmanager
def really_threaded():
    """Batches of two events. It fails unless a second thread did some of them."""
    names, real, second = set(), batches.checkpoint, threading.Event()

    def checkpoint():
        names.add(threading.current_thread().name)
        if len(names) > 1:
            second.set()
        elif getattr(batches._thread, "stopped", None):  # leave the other thread something to do
            second.wait(30)
        real()

    with mock.patch.multiple(batches, _EVENTS=2, checkpoint=checkpoint):
        yield
    assert len(names) > 1
