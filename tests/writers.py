"""The same events in each format that fftjet reads."""

import contextlib
import http.server
import re
import threading
from pathlib import Path

import awkward as ak
import numpy as np
import uproot

from helpers import cartesian


def ttree(path, branches, tree="Events", **options):
    with uproot.recreate(path) as file:
        types = {
            k: v.type.content if isinstance(v, ak.Array) else v.dtype for k, v in branches.items()
        }
        file.mktree(tree, types, **options)
        if len(next(iter(branches.values()))):
            file[tree].extend(branches)


def numbered_inputs(events, count, size):
    """Write ``count`` files of ``size`` numbered events in the current folder, and name them."""
    names = [f"in{i}.root" for i in range(count)]
    for i, name in enumerate(names):
        start, stop = size * i, size * (i + 1)
        ttree(name, {"Particle": events[start:stop], "event": np.arange(start, stop)})
    return names


def rntuple(path, fields):
    with uproot.recreate(path) as file:
        file.mkrntuple("Events", fields)


def renamed(records, names):
    return ak.zip(dict(zip(names.split(), ak.unzip(records), strict=True)))


def in_mev(events):
    double = ak.values_astype(events, float)
    return ak.zip(
        {"pt": 1000 * double.pt, "eta": double.eta, "phi": double.phi, "m": 1000 * double.mass}
    )


def padded(records):
    return np.stack(
        [ak.fill_none(ak.pad_none(c, 900, clip=True), 0).to_numpy() for c in ak.unzip(records)], -1
    )


def hepmc(path, events, version="hepmc3", unit="MEV"):
    """With beams, a decayed particle and a neutrino, none of which may be clustered."""
    import pyhepmc

    with pyhepmc.open(path, "w", format=version) as file:
        for number, particles in enumerate(cartesian(events).to_list()):
            record = pyhepmc.GenEvent(getattr(pyhepmc.Units, unit), pyhepmc.Units.MM)
            vertex = pyhepmc.GenVertex()
            factor, record.event_number = 1000 if unit == "MEV" else 1, 100 + number
            for sign in (1, -1):
                vertex.add_particle_in(pyhepmc.GenParticle((0, 0, sign * 7e6, 7e6), 2212, 4))
            for kind, status in ((-14, 1), (111, 2)):
                vertex.add_particle_out(pyhepmc.GenParticle((1e5, 0, 0, 1e5), kind, status))
            for particle in particles:
                vertex.add_particle_out(
                    pyhepmc.GenParticle([factor * x for x in particle.values()], 211, 1)
                )
            record.add_vertex(vertex)
            file.write(record)


def nanoaod(path, events, muons, **more):
    """PFCands with PUPPI weights, muons along the given four-momenta, and per-event numbers."""

    def charged(records):
        columns = {
            k: ak.values_astype(records[k], np.float32) for k in ("pt", "eta", "phi", "mass")
        }
        return columns | {"charge": ak.ones_like(records.pt, dtype=np.int32)}

    candidates = charged(events)
    candidates |= {"pdgId": 211 * candidates["charge"], "puppiWeight": np.tanh(candidates["pt"])}
    candidates |= {"dz": candidates["mass"], "pvAssocQuality": 7 * candidates["charge"]}
    numbers = dict.fromkeys(("run", "luminosityBlock", "event"), np.arange(len(events)))
    numbers |= dict.fromkeys(("genWeight", "MET_pt"), np.linspace(1, 2, len(events), dtype="f4"))
    ttree(path, {"PFCands": ak.zip(candidates), "Muon": ak.zip(charged(muons)), **numbers, **more})
    add_runs(path, {"run": np.ones(1, "u4"), "genEventSumw": np.array([2.0 * len(events)])})


def add_runs(path, runs):
    with uproot.update(path) as file:
        types = {k: v.type.content if isinstance(v, ak.Array) else v.dtype for k, v in runs.items()}
        file.mktree("Runs", types).extend(runs)


def columns(events, pattern="{}"):
    return {pattern.format(name): events[name] for name in events.fields}


@contextlib.contextmanager
def served(folder, ranges=True):
    """The address of a web server on this machine. It refuses any file called secret."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            file = Path(folder, self.path.lstrip("/"))
            if not file.is_file():
                self.send_error(403 if "secret" in self.path else 404)
                return
            data = file.read_bytes()
            span = ranges and re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
            body = data[int(span[1]) : int(span[2]) + 1] if span else data
            self.send_response_only(206 if span else 200)
            self.send_header("Content-Length", len(body))
            self.send_header("ETag", str(file.stat().st_mtime_ns))
            self.end_headers()
            with contextlib.suppress(ConnectionError):
                self.wfile.write(body if self.command == "GET" else b"")

        do_HEAD = do_GET

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
