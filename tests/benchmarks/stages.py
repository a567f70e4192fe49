"""Where the time goes, and the floor beneath it."""

import numpy as np
from timing import FIFTY, antikt, microseconds, ours, table, top_pairs

import fftjet
from fftjet._api.call import make_call
from fftjet._pipeline import fields_for_jets

CASES = (
    ("default", 0, 2400),
    ("default", 60, 150),
    ("default", 200, 40),
    ("50 scales", 0, 150),
    ("50 scales", 60, 100),
)


def _row(name, collisions, count):
    events = top_pairs(collisions, count)
    definition = FIFTY if name == "50 scales" else fftjet.JetDefinition()
    call = make_call(events, definition, None, "raise")
    batch = call.batch(0, count)

    def find_seeds():
        return batch.seeds(batch.tree(call.smoother, fields_for_jets(definition)))

    seeds, unreachable = find_seeds(), fftjet.Peaks(min_pt=1e30)
    theirs, total, read, smooth, peaks, chosen, summed = microseconds(
        count,
        antikt(events),
        ours(events, definition),
        lambda: call.batch(0, count),
        lambda: call.smoother.peaks(batch.deposits, np.arange(count), "single", unreachable, None),
        lambda: batch.tree(call.smoother, ()),
        find_seeds,
        lambda: batch.jets(seeds, False, None),
        rounds=10,
    )
    stages = read, smooth, peaks - smooth, max(chosen - peaks, 0), summed
    return f"{name}, {collisions}", theirs, total, theirs / total, read + smooth, *stages


def stages():
    header = (
        "Definition, pile-up",
        "anti-kt",
        "fftjet",
        "Times as fast",
        "Floor",
        "Read",
        "Fill, smooth",
        "Peaks",
        "Tree, select",
        "Recombine",
    )
    table("Microseconds per event", header, (_row(*case) for case in CASES))
