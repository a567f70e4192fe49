"""Single calls, start-up, the command's memory, and what plugins cost."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import awkward as ak
import uproot
from timing import antikt, microseconds, ours, table, top_pairs

import fftjet
from fftjet_example import Box
from helpers import SCALES, sample


def calls():
    one, tiny = top_pairs(0, 1), top_pairs(0, 3000)[:, :10]
    rows = [("One event per call", *microseconds(1, ours(one), antikt(one), rounds=200))]
    rows.append(
        ("Events of 10 particles", *microseconds(3000, ours(ak.to_packed(tiny)), antikt(tiny)))
    )
    some = top_pairs(0, 300)
    for label, job in (
        ("reconstruct", lambda: fftjet.reconstruct(some)),
        ("reconstruct, 20 scales", lambda: fftjet.reconstruct(some, {"scales": SCALES})),
        ("A kernel by FFT", ours(some, {"kernel": "gaussian"})),
        ("With areas", ours(some, {"area": True})),
    ):
        rows.append((label, *microseconds(300, job, antikt(some))))
    busy = top_pairs(60, 150)
    times = microseconds(150, lambda: fftjet.reconstruct(busy), antikt(busy))
    rows.append(("reconstruct at pile-up 60", *times))
    table("Other calls, in microseconds per event", ("Case", "fftjet", "anti-kt"), rows)


def plugins():
    rows = []
    for collisions, count in ((0, 3000), (60, 150), (200, 40)):
        events = top_pairs(collisions, count)
        box, cone = microseconds(count, ours(events, {"membership": Box()}), ours(events))
        rows.append((f"The NumPy Box, pile-up {collisions}", box / cone))
    learned = {"membership": {"name": "table", "shipped": "magnetic"}, "scaling": {}}
    cone = {"membership": {"name": "elliptical_cone", "eta_radius": 1.0, "phi_radius": 1.8}}
    towers = ak.to_packed(ak.concatenate([sample("towers")] * 30))
    for label, events, start, reference in (
        ("the paper's towers and cone", towers, "paper", {}),
        ("top pairs, the default cone", top_pairs(0, 3000), "default", {}),
        ("pile-up 60, a cone of its reach", top_pairs(60, 50), "default", cone),
    ):
        jobs = [
            ours(events, fftjet.JetDefinition.preset(start, **keys))
            for keys in (learned, reference)
        ]
        tabled, plain = microseconds(1, *jobs)
        rows.append((f"A four-dimensional table: {label}", tabled / plain))
    table("Plugins", ("Jet shape", "Times the cone's time"), rows)


def _run(*arguments, **environment):
    """A process's wall and processor time in seconds, and its peak memory in MB."""
    start = time.perf_counter()
    # Through a small launcher, because a child's peak counts the pages that it was forked with.
    launcher = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
        "print(used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)"
    )
    command = [sys.executable, "-c", launcher, sys.executable, *map(str, arguments)]
    printed = subprocess.run(command, env=os.environ | environment, capture_output=True, check=True)
    return time.perf_counter() - start, *map(float, printed.stdout.split()[-2:])


def processes():
    first = "import fftjet; fftjet.cluster({'pt': [50.0], 'eta': [0.0], 'phi': [0.0]})"
    events = top_pairs(0, 1000)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = [("First jets, empty cache", *_run("-c", first, NUMBA_CACHE_DIR=name))]
        warm = min(_run("-c", first, NUMBA_CACHE_DIR=name) for _ in range(3))
        rows.append(("First jets, warm cache", *warm))
        for repeats in (1, 100):
            with uproot.recreate(folder / "in.root") as file:
                file.mktree("Events", {"Particle": events.type.content})
                for _ in range(repeats):
                    file["Events"].extend({"Particle": events})
            command = (
                "-m",
                "fftjet",
                "cluster",
                folder / "in.root",
                "-o",
                folder / "out.root",
                "--force",
            )
            used = min(_run(*command) for _ in range(2))
            rows.append((f"fftjet cluster, {repeats},000 top pairs", *used))
    table("Whole processes", ("Job", "Seconds", "Processor seconds", "Peak MB"), rows)
