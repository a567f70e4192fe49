"""Make the samples of fftjet.files.example, all but ttbar. Run it in src/fftjet/data.

It needs pythia8mc 8.317.2.
"""

import awkward as ak
import numpy as np
import pythia8mc
import uproot

HADRONIC_W = ["24:onMode = off", "24:onIfAny = 1 2 3 4 5"]
TOP_PAIRS = ["Top:gg2ttbar = on", "Top:qqbar2ttbar = on", "PhaseSpace:pTHatMin = 150"]
BIASED = ["PhaseSpace:bias2Selection = on", "PhaseSpace:bias2SelectionPow = 2"]
W_PAIRS = [
    "WeakDoubleBoson:ffbar2WW = on",
    "PhaseSpace:pTHatMin = 400",
    "PhaseSpace:pTHatMax = 600",
]
# The number of events, the seed and the settings.
SAMPLES = {
    "ttbar_weighted": (800, 901, [*TOP_PAIRS, *BIASED, *HADRONIC_W]),
    "boosted_ww": (300, 902, [*W_PAIRS, *HADRONIC_W]),
    "minbias": (2000, 903, ["SoftQCD:inelastic = on"]),
}


def is_visible(p):
    return p.isFinal() and p.pT() > 0.2 and p.isVisible() and abs(p.eta()) < 4.7


def heaviest_quark(p):
    return max(p.idAbs() // 10**k % 10 for k in (1, 2, 3)) if p.isHadron() else 0


def is_last_heavy_hadron(p, event):
    """A b or c hadron above 5 GeV that decays to none of its own flavour."""
    quark = heaviest_quark(p)
    if quark < 4 or p.pT() < 5:
        return False
    return all(heaviest_quark(event[daughter]) != quark for daughter in p.daughterList())


def collection(events, label, dtype):
    """Rows of pt, eta, phi, mass and a label, rounded so that they compress well."""
    pt, eta, phi, mass, last = np.array([row for rows in events for row in rows]).T
    fraction, exponent = np.frexp(pt)
    columns = {
        "pt": np.ldexp(np.round(fraction * 512) / 512, exponent),
        "eta": np.round(eta * 1024) / 1024,
        "phi": np.round(phi * 1024).clip(-3216, 3216) / 1024,
        "mass": np.round(mass * 1024) / 1024,
    }
    columns = {name: column.astype(np.float32) for name, column in columns.items()}
    return ak.unflatten(ak.zip(columns | {label: last.astype(dtype)}), list(map(len, events)))


def branches(count, seed, settings):
    pythia = pythia8mc.Pythia("", False)
    common = ["Beams:eCM = 13600", "Print:quiet = on", "Random:setSeed = on"]
    for line in [*common, f"Random:seed = {seed}", *settings]:
        pythia.readString(line)
    pythia.init()
    particles, hadrons, weights = [], [], []
    while len(weights) < count:
        if pythia.next():
            event = pythia.event
            heavy = [p for p in event if is_last_heavy_hadron(p, event)]
            visible = filter(is_visible, event)
            particles.append([(p.pT(), p.eta(), p.phi(), p.m(), p.charge()) for p in visible])
            hadrons.append([(p.pT(), p.eta(), p.phi(), p.m(), p.id()) for p in heavy])
            weights.append(pythia.infoPython().weight())
    made = {"Particle": collection(particles, "charge", np.int8)}
    if BIASED[0] in settings:
        picobarns = 1e9 * pythia.infoPython().sigmaGen()
        made |= {
            "HeavyHadron": collection(hadrons, "pdgId", np.int32),
            "genWeight": np.float32(np.array(weights) * picobarns / sum(weights)),
            "run": np.ones(count, np.uint32),
            "luminosityBlock": np.ones(count, np.uint32),
            "event": np.arange(1, count + 1, dtype=np.uint64),
        }
    return made


if __name__ == "__main__":
    for name, sample in SAMPLES.items():
        made = branches(*sample)
        types = {key: ak.type(column).content for key, column in made.items()}
        with uproot.recreate(f"{name}.root", compression=uproot.LZMA(9)) as file:
            file.mktree("Events", types).extend(made)
