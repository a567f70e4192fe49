"""Time against occupancy, events, scales, grid size and threads, for each preset."""

import multiprocessing

import awkward as ak
import numpy as np
from timing import CONE, FIFTY, antikt, microseconds, ours, table, top_pairs

from helpers import PRESETS

OCCUPANCIES = ((0, 2400), (60, 150), (200, 40))
OTHERS = {name: name for name in (*PRESETS[1:], "three_prong")} | {
    "cone(0.4) with flow_2": CONE.replace(weighting="flow_2")
}


def presets():
    """The slow ones get a part of the events."""
    definitions = {"cone(0.4)": CONE, "default": "default"} | OTHERS | {"50 scales": FIFTY}
    shares, samples = {"magnetic": 20, "50 scales": 8}, [top_pairs(*each) for each in OCCUPANCIES]
    times = []
    for events in samples:
        parts = [events[: len(events) // shares.get(name, 1)] for name in definitions]
        jobs = antikt(events), *map(ours, parts, definitions.values())
        times.append(microseconds(np.array([len(events), *map(len, parts)]), *jobs))
    theirs, *own = np.transpose(times)
    rows = [
        ("Particles", *(ak.mean(ak.num(events)) for events in samples)),
        ("anti-kt, us", *theirs),
    ]
    rows += [(name, *(theirs / each)) for name, each in zip(definitions, own, strict=True)]
    table("Times as fast as anti-kt", ("Pile-up", *(str(mean) for mean, _ in OCCUPANCIES)), rows)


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
