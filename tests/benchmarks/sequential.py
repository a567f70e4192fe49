"""The sequential algorithms beside the fastjet package, and beside the C++ that its wheel ships."""

import ctypes
import shutil
import subprocess
import tempfile
from pathlib import Path

import awkward as ak
import fastjet as fj
import numpy as np
from timing import microseconds, ours, table, top_pairs

import fftjet
from helpers import cartesian, flat

LOOP = """
#include <fastjet/ClusterSequence.hh>
using namespace fastjet;
extern "C" long cluster(const double* p, const long* ends, long events, int kind, double R, int n) {
  auto algorithm = JetAlgorithm(kind);
  auto definition = R > 0 ? JetDefinition(algorithm, R) : JetDefinition(algorithm);
  std::vector<PseudoJet> particles;
  long jets = 0;
  for (long e = 0, k = 0; e < events; particles.clear(), ++e) {
    for (; k < ends[e]; ++k)
      particles.emplace_back(p[4 * k], p[4 * k + 1], p[4 * k + 2], p[4 * k + 3]);
    ClusterSequence sequence(particles, definition);
    jets += (n ? sequence.exclusive_jets(n) : sequence.inclusive_jets(5)).size();
  }
  return jets;
}
"""
KINDS = {
    "anti_kt": fj.antikt_algorithm,
    "kt": fj.kt_algorithm,
    "cambridge": fj.cambridge_algorithm,
    "durham": fj.ee_kt_algorithm,
}


def compiled_loop():
    if not shutil.which("g++"):
        raise SystemExit("the comparison with FastJet's C++ needs g++")
    wheel = Path(fj.__file__).parent
    library = next(wheel.glob("lib*/libfastjet.so*"))
    with tempfile.TemporaryDirectory() as folder:
        command = ["g++", "-O2", "-shared", "-fPIC", f"-I{wheel}/include", "-x", "c++", "-"]
        command += ["-x", "none", library, f"-Wl,-rpath,{library.parent}", f"-o{folder}/loop.so"]
        subprocess.run(command, input=LOOP, text=True, check=True)
        return ctypes.CDLL(f"{folder}/loop.so").cluster


def row(loop, label, events, name, radius=None, n_jets=None):
    keys = {
        "algorithm": {"name": name, "radius": radius, "n_jets": n_jets},
        "min_pt": 5 * (not n_jets),
    }
    keys["algorithm"] = {key: value for key, value in keys["algorithm"].items() if value}
    momenta, kind = cartesian(events), KINDS[name]
    peer = fj.JetDefinition(kind, radius) if radius else fj.JetDefinition0Param(kind)
    rows, ends = (
        np.column_stack(list(map(flat, ak.unzip(momenta)))),
        np.cumsum(flat(ak.num(events))),
    )

    def package():
        sequence = fj.ClusterSequence(momenta, peer)
        return sequence.exclusive_jets(n_jets) if n_jets else sequence.inclusive_jets(5)

    def native():
        sizes = ctypes.c_long(len(ends)), kind, ctypes.c_double(radius or 0), n_jets or 0
        return loop(rows.ctypes, ends.ctypes, *sizes)

    own, *theirs = microseconds(len(events), ours(events, keys), package, native)
    return label, len(rows) / len(events), own, *(time / own for time in theirs)


def sequential():
    loop, quiet, busy = compiled_loop(), top_pairs(0, 1000), top_pairs(60, 40)
    wide = fftjet.reconstruct(quiet, fftjet.JetDefinition.anti_kt(0.8, min_pt=100))
    parts = ak.to_packed(ak.flatten(fftjet.constituents(quiet, wide)))
    cases = (
        ("anti-kt 0.4, pile-up 0", quiet, "anti_kt", 0.4),
        ("anti-kt 0.4, pile-up 60", busy, "anti_kt", 0.4),
        ("anti-kt 0.4, pile-up 200", top_pairs(200, 10), "anti_kt", 0.4),
        ("kt 0.6, pile-up 60", busy, "kt", 0.6),
        ("Cambridge/Aachen 0.6, pile-up 60", busy, "cambridge", 0.6),
        ("Two kt subjets", parts[ak.num(parts) > 2], "kt", 8.0, 2),
        ("Four Durham jets", ak.to_packed(quiet[:, :65]), "durham", None, 4),
    )
    header = "Case", "Particles", "Microseconds", "Times the package", "Times the C++"
    table("Sequential algorithms", header, (row(loop, *case) for case in cases))
    rows = []
    for name in ("anti_kt", "kt", "cambridge"):
        keys = {"algorithm": {"name": name, "radius": 0.4}}
        jobs = (ours(top_pairs(collisions, 1), keys) for collisions in (2000, 200))
        rows.append((name, np.divide(*microseconds(1, *jobs))))
    table("Pile-up 200 to 2,000", ("Algorithm", "Times the time"), rows)
