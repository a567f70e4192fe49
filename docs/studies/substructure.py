"""The standard observables beside FastJet's: their values, their speed, and the largest jets."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable

import awkward as ak
import numpy as np
from samples import folder_argument, for_fastjet, numbers, sequence

import fftjet
import fftjet_pileup

STANDARD = ["soft_drop", "n_subjettiness", "energy_correlators"]


def from_fastjet(jets: ak.Array) -> dict[str, np.ndarray]:
    """Its values under our names, for jets x particles."""
    whole = sequence(ak.to_packed(jets), "cambridge", 3.0)
    groomed, tau = whole.exclusive_jets_softdrop_grooming(), ak.to_numpy(whole.njettiness())
    theirs = {"sd_mass": "m", "sd_pt": "pt", "sd_z": "symmetry", "sd_radius": "deltaR"}
    values = {name: numbers(groomed[f"{key}softdrop"]).clip(0) for name, key in theirs.items()}
    values |= {f"tau_{n}": column for n, column in enumerate(tau.T, 1)}
    for name in ("D2", "N2"):
        values[f"ecf_{name.lower()}"] = numbers(whole.exclusive_jets_energy_correlator(func=name))
    return values


def seconds(job: Callable[[], object], repeats: int = 3) -> float:
    times = [time.process_time()]
    for _ in range(repeats):
        job()
        times.append(time.process_time())
    return np.diff(times).min()


def main() -> None:
    folder = folder_argument(__doc__)
    events = fftjet.files.read(folder / "dijet.root", stop=500)
    momenta = for_fastjet(events)
    definition = fftjet.JetDefinition.cone(0.8, min_pt=300, observables=STANDARD)

    def wide_jets() -> ak.Array:
        return ak.flatten(sequence(momenta, "antikt", 0.8).constituents(300))

    ours, theirs = fftjet.observe(wide_jets(), STANDARD), from_fastjet(wide_jets())
    worst = max(abs(numbers(ours[name]) - values).max() for name, values in theirs.items())
    print(f"{len(ours)} jets; the largest difference from FastJet is {worst:.0e}")
    for name, job in (
        ("fastjet", lambda: from_fastjet(wide_jets())),
        ("fftjet", lambda: fftjet.cluster(events, definition)),
    ):
        print(f"{name}: {1000 * seconds(job) / len(events):.2f} ms per event")

    collisions = fftjet.files.read(folder / "minbias.root")
    crowded = fftjet_pileup.overlay(events[:1], collisions, 2000)[0]
    axis = crowded[ak.argmax(crowded.pt)]
    distance = np.hypot(crowded.eta - axis.eta, fftjet.wrap_phi(crowded.phi - axis.phi))
    huge = crowded[ak.argsort(distance)[:5000]]
    warnings.simplefilter("ignore", fftjet.FFTJetWarning)
    reduced = fftjet.observe(huge, "energy_correlators")
    exact = fftjet.observe(huge, {"name": "energy_correlators", "max_constituents": 5000})
    errors = ", ".join(f"{k} {reduced[k] / exact[k] - 1:+.2%}" for k in exact.fields)
    print(f"5,000 particles: {seconds(lambda: fftjet.observe(huge, STANDARD)):.2f} s; {errors}")


if __name__ == "__main__":
    main()
