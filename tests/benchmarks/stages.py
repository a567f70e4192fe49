"""Where the time goes, and the floor beneath it."""

import numpy as np
from timing import CONE, FIFTY, antikt, microseconds, ours, table, top_pairs

import fftjet
from fftjet._api.call import make_call

DEFINITIONS = {"cone(0.4)": CONE, "default": fftjet.JetDefinition(), "50 scales": FIFTY}
CASES = (
    *[
        (name, *size)
        for name in ("cone(0.4)", "default")
        for size in ((0, 2400), (60, 150), (200, 40))
    ],
    ("50 scales", 0, 150),
    ("50 scales", 60, 100),
)


def _row(name, collisions, count):
    events, definition = top_pairs(collisions, count), DEFINITIONS[name]
    call = make_call(events, definition, None, "raise")
    batch, smoother = call.batch(0, count), call.smoother
    seeds, unreachable = batch.seeds_alone(smoother), fftjet.Peaks(min_pt=1e30)
    all_events = batch.deposits, np.arange(count), definition.precision
    theirs, total, read, smooth, chosen, summed = microseconds(
        count,
        antikt(events),
        ours(events, definition),
        lambda: call.batch(0, count),
        lambda: smoother.peaks(*all_events, unreachable, None),
        lambda: batch.seeds_alone(smoother),
        lambda: batch.jets(seeds, False, smoother),
        rounds=10,
    )
    stages = read + smooth, chosen - smooth, summed
    return f"{name}, {collisions}", theirs, total, theirs / total, *stages


def stages():
    header = (
        "Definition, pile-up",
        "anti-kt",
        "fftjet",
        "Times as fast",
        "Floor",
        "Peaks, tree",
        "Recombine",
    )
    table("Microseconds per event", header, (_row(*case) for case in CASES))
