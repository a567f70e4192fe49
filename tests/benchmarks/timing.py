"""Samples, clocks and tables for the benchmarks."""

import time

import awkward as ak
import fastjet
import numpy as np

import fftjet
from helpers import DATA, cartesian, with_pileup

CONE = fftjet.JetDefinition.cone(0.4)
#: CMS's grid and scales, in single precision.
FIFTY = fftjet.JetDefinition.from_toml(DATA / "tree.toml").replace(precision="single")


def top_pairs(collisions, count):
    hard = fftjet.files.read(fftjet.files.example())
    hard = ak.to_packed(hard[np.arange(count) % len(hard)])
    mixed = with_pileup(hard, collisions) if collisions else hard
    return ak.to_packed(
        ak.zip({name: ak.values_astype(mixed[name], np.float32) for name in hard.fields})
    )


def ours(events, definition=None, threads=1):
    return lambda: fftjet.cluster(events, definition, threads=threads)


def antikt(events):
    """fastjet's awkward interface, given the px, py, pz and E that it reads fastest."""
    momenta, definition = cartesian(events), fastjet.JetDefinition(fastjet.antikt_algorithm, 0.4)
    return lambda: fastjet.ClusterSequence(momenta, definition).inclusive_jets(5)


def microseconds(count, *jobs, rounds=5):
    """Each job's best time per event. They take turns, so that a busy spell hits all alike."""
    best = np.full(len(jobs), np.inf)
    for _ in range(rounds + 1):
        for index, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[index] = min(best[index], time.perf_counter() - start)
    return best / count * 1e6


def table(title, header, rows):
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for row in rows:
        cells = (
            cell if isinstance(cell, str) else f"{cell:,.0f}" if cell >= 100 else f"{cell:.3g}"
            for cell in row
        )
        print(f"| {' | '.join(cells)} |", flush=True)
