"""Time against occupancy, events, scales, grid size and threads, for each preset."""

import multiprocessing

import awkward as ak
import numpy as np
from matplotlib.figure import Figure
from timing import CONE, FIFTY, antikt, microseconds, ours, table, top_pairs

from helpers import PRESETS, ROOT

OCCUPANCIES = ((0, 600), (10, 200), (60, 100), (200, 30))
OTHERS = {name: name for name in (*PRESETS[1:], "three_prong")} | {
    "cone(0.4) with flow": CONE.replace(weighting="flow")
}


def presets():
    """Also draws the manual's plot."""
    definitions = {"cone(0.4)": CONE, "default": "default"} | OTHERS
    sizes, times = [], []
    for collisions, count in OCCUPANCIES:
        events = top_pairs(collisions, count)
        sizes.append(ak.count(events.pt) / count)
        jobs = [antikt(events), *(ours(events, each) for each in definitions.values())]
        times.append(microseconds(count, *jobs, rounds=2))
    curves = dict(zip(["anti-kt", *definitions], np.transpose(times), strict=True))
    header = "Pile-up", *(str(collisions) for collisions, _ in OCCUPANCIES)
    rows = [(name, *(curves["anti-kt"] / curves[name])) for name in OTHERS]
    table("Times as fast as anti-kt", header, [("particles", *sizes), *rows])
    figure = Figure((8, 4.6), layout="constrained")
    ax = figure.subplots()
    for name, values in curves.items():
        ax.loglog(sizes, values, "ks--" if name == "anti-kt" else "o-", label=name, markersize=4)
    ax.set(xlabel="particles per event", ylabel="microseconds per event, one thread")
    ax.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(ROOT / "docs" / "images" / "speed.png", dpi=90)


def growth():
    quiet, few = top_pairs(0, 10_000), top_pairs(0, 100)

    def scales(count):
        return FIFTY.replace(scales={"min": 0.087, "max": 0.6, "count": count})

    pairs = {
        "1,000 to 10,000 events": (ours(quiet[:1000]), ours(quiet)),
        "Pile-up 20 to 240": (ours(top_pairs(20, 60)), ours(top_pairs(240, 60))),
        "Pile-up 240 to 2,400": (ours(top_pairs(240, 6)), ours(top_pairs(2400, 6))),
        "10 to 100 scales": (ours(few, scales(10)), ours(few, scales(100))),
        "104 x 64 to 328 x 203 cells": (
            ours(few),
            ours(few, {"grid": {"n_eta": 328, "n_phi": 203}}),
        ),
        "The same, by FFT": tuple(
            ours(few, {"kernel": "gaussian", "grid": grid})
            for grid in ({}, {"n_eta": 328, "n_phi": 200})
        ),
    }
    rows = ((name, np.divide(*microseconds(1, *jobs)[::-1])) for name, jobs in pairs.items())
    table("Ten times the work", ("Change", "Times the time"), rows)


def _on_request(connection, events):
    while connection.recv():
        ours(events)()
        connection.send(None)


def threads():
    """Two processes share no lock, so they show what the two cores give in the same minute."""
    events = top_pairs(60, 1000)
    here, there = multiprocessing.Pipe()
    helper = multiprocessing.Process(target=_on_request, args=(there, events[500:]))
    helper.start()

    def two_processes():
        here.send(True)
        ours(events[:500])()
        here.recv()

    one, two, apart = microseconds(1, ours(events), ours(events, None, 2), two_processes, rounds=20)
    here.send(False)
    helper.join()
    rows = [("default", one / two), ("default, as two processes", one / apart)]
    for name, each in ({"cone(0.4)": CONE} | OTHERS).items():
        some = events[: 100 if name == "magnetic" else 1000]
        jobs = ours(some, each), ours(some, each, 2)
        rows.append((name, np.divide(*microseconds(1, *jobs, rounds=7))))
    table("Two threads at pile-up 60", ("Preset", "Times one thread"), rows)
