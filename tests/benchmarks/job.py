"""A user's whole job, from a file of particles to a file of wide jets with their substructure."""

import tempfile
from pathlib import Path

import awkward as ak
import fastjet
import numpy as np
import uproot
from timing import microseconds, table

import fftjet
from fftjet._cli import main
from fftjet_pileup import overlay
from helpers import cartesian

COUNT, COLLISIONS = 600, 60
FIELDS = "pt", "eta", "phi", "mass", "origin"


def write_input(path):
    bosons, pool = (
        fftjet.files.read(fftjet.files.example(name), fields=["charge"])
        for name in ("boosted_ww", "minbias")
    )
    with uproot.recreate(path) as file:
        for seed in range(COUNT // 100):
            events = overlay(bosons[100 * (seed % 3) :][:100], pool, COLLISIONS, seed=seed)
            columns = {name: ak.values_astype(events[name], np.float32) for name in FIELDS[:4]}
            particles = ak.zip(columns | {"origin": events.origin})
            if not seed:
                file.mktree("Events", {"Particle": particles.type.content})
            file["Events"].extend({"Particle": particles})


def read(path):
    with uproot.open(path) as file:
        return ak.zip({name: file["Events"][f"Particle_{name}"].array() for name in FIELDS})


def with_fastjet(path, output):
    """No other package has PUPPI for awkward arrays, so its weights are fftjet's."""
    particles = read(path)
    weights = fftjet.particle_weights(particles, {"name": "puppi", "tracks": "origin"})
    momenta = ak.to_packed(cartesian(particles[weights > 0]))
    momenta = ak.zip({name: momenta[name] * weights[weights > 0] for name in momenta.fields})
    wide = fastjet.ClusterSequence(momenta, fastjet.JetDefinition(fastjet.antikt_algorithm, 0.8))
    jets, parts = wide.inclusive_jets(200), ak.flatten(wide.constituents(200))
    each = fastjet.ClusterSequence(parts, fastjet.JetDefinition(fastjet.cambridge_algorithm, 3.0))
    columns = {name: jets[name] for name in jets.fields}
    groomed, taus = each.exclusive_jets_softdrop_grooming(), each.njettiness()
    columns["sd_mass"] = ak.unflatten(ak.ravel(groomed.msoftdrop), ak.num(jets))
    columns |= {f"tau_{k + 1}": ak.unflatten(taus[:, k], ak.num(jets)) for k in range(4)}
    with uproot.recreate(output) as file:
        file.mktree("Events", {"Jet": ak.zip(columns)})


def job():
    with tempfile.TemporaryDirectory() as folder:
        path, output = Path(folder, "in.root"), Path(folder, "out.root")
        write_input(path)
        line = f"cluster {path} -o {output} --force -q -R 0.8 --min-pt 200 --weighting flow_2 "
        line += "--tracks origin --observable soft_drop --observable n_subjettiness"

        def command(*more):
            return lambda: main([*line.split(), *more], standalone_mode=False)

        jobs = {
            "uproot, PUPPI and fastjet": lambda: with_fastjet(path, output),
            "fftjet cluster with anti-kt": command("--algorithm", "anti_kt"),
            "fftjet cluster with cone": command(),
            "uproot's reading alone": lambda: read(path),
        }
        times = microseconds(COUNT, *jobs.values(), rounds=3)
    rows = zip(jobs, times, times[0] / times, strict=True)
    table(f"A whole job at pile-up {COLLISIONS}", ("Job", "Microseconds", "Times as fast"), rows)
