"""What each experiment's files mean, and layouts as plugins."""

from pathlib import Path

import awkward as ak
import numpy as np
import pytest

import fftjet
import fftjet_layouts
import writers as w
from fftjet import files
from fftjet.files._opening import chunks_of, open_source
from fftjet.files._places import Place
from fftjet.files._source import Request
from fftjet.hooks import Layout
from fftjet.hooks._registry import installed
from helpers import DATA, assert_alike, assert_identical, cartesian, flat

NUMBERS, WEIGHTS = np.arange(100, 103), np.array([0.5, -1.0, 2.0])
IDS = dict.fromkeys(("run", "luminosityBlock", "event"), NUMBERS)
DOTTED = {"field_name": "{}.{}".format}


@pytest.fixture
def few(command, events):
    return events[:3][events[:3].pt > 2]


def first_chunk(path, **request):
    with open_source(Place(str(path)), Request(**request)) as source:
        return next(chunks_of(source, Place(str(path)), 0, None))


def having(particles, **fields):
    return ak.zip(w.columns(particles) | fields)


def nano(few, **more):
    objects = dict.fromkeys(("Jet", "Muon", "LHEPart", "PPSTrack"), few[:, :2])
    w.ttree("in.root", IDS | objects | {"GenPart": having(few, status=1, pdgId=22)} | more)


def test_plain_nanoaod_is_refused_with_its_choices(few):
    nano(few)
    with pytest.raises(fftjet.FileError, match="nanoaod.*--collection, one of: GenPart, Jet, LHE"):
        files.read("in.root")
    with pytest.warns(fftjet.FFTJetWarning, match="GenPart holds a pruned"):
        files.read("in.root", "GenPart")
    assert_identical(files.read("in.root", "Jet").pt, few.pt[:, :2])


@pytest.mark.parametrize(("name", "linked"), [("PFCand", 3), ("PFCands", None), ("PFCands", 3)])
def test_candidates_are_an_event_unless_only_those_of_jets_were_kept(few, name, linked):
    links = ak.zip({"pfCandIdx": ak.local_index(few)[:, :linked]})
    nano(few, **{name: few, f"FatJet{name}": links})
    if (name, linked) != ("PFCands", 3):
        with pytest.raises(fftjet.FileError, match=f"{name}: only the constituents"):
            files.read("in.root")
        with pytest.warns(fftjet.FFTJetWarning, match="only the constituents"):
            files.read("in.root", name)
    else:
        assert_identical(files.read("in.root").pt, few.pt)


@pytest.mark.parametrize(
    ("fields", "want"),
    [
        ({"dz": [0, 0.05, 0.2, 0.2, 2, -1, 2], "pvAssocQuality": [7, 7, 7, 1, 1, 7, 1]},
         [0, 1, -1, 1, -1, 0, 0]),
        ({"fromPV": [3, 3, 0, 2, 1, 0, 3]}, [0, 1, -1, 1, 0, -1, 1]),
    ],
)  # fmt: skip
def test_the_origin_of_candidates(command, fields, want):
    columns = {"pt": [5.0] * 6 + [30], "eta": [0.0] * 7, "phi": [0.0] * 7, "charge": [0] + [-1] * 6}
    candidates = ak.zip({name: [values] for name, values in (columns | fields).items()})
    w.ttree("in.root", {"PFCands": candidates})
    assert files.read("in.root", fields=["origin"]).origin.to_list() == [want]
    assert fftjet_layouts.origin(candidates).to_list() == [want]
    with pytest.raises(fftjet.InputError, match="needs charge"):
        fftjet_layouts.origin(candidates[["pt", "charge"]])


@pytest.mark.parametrize(("write", "joint"), [(w.ttree, "."), (w.rntuple, ":")])
def test_atlas(few, write, joint):
    mev = w.in_mev(few)
    clusters = {"calE": 1000 * cartesian(few).E, "calEta": few.eta, "calPhi": few.phi}
    columns = {
        f"EventInfoAuxDyn{joint}eventNumber": NUMBERS,
        f"EventInfoAuxDyn{joint}mcEventWeights": ak.Array([[x, 9] for x in WEIGHTS]),
        **w.columns(mev[["pt", "eta"]], f"AntiKt4JetsAux{joint}{{}}"),
        **w.columns(mev[["phi", "m"]], f"AntiKt4JetsAuxDyn{joint}{{}}"),
        **w.columns(ak.zip(clusters | {"calM": mev.m}), f"CaloCalTopoClustersAuxDyn{joint}{{}}"),
    }
    write("in.root", columns)
    for name in (None, "AntiKt4Jets", "AntiKt4JetsAuxDyn"):
        assert_alike(files.read("in.root", name), few, fields=few.fields)
    carried = first_chunk("in.root").columns
    assert (list(carried["event"]), list(carried["genWeight"])) == (list(NUMBERS), list(WEIGHTS))
    with pytest.warns(fftjet.FFTJetWarning, match="in MeV, and they are read as GeV"):
        assert_identical(files.read("in.root", "AntiKt4Jets", unit="GeV").pt, mev.pt)
    write("in.root", columns | w.columns(mev, f"AnalysisJetsAuxDyn{joint}{{}}"))
    with pytest.raises(fftjet.FileError, match="CaloCalTopoClusters: only the clusters of elec"):
        files.read("in.root")


def test_delphes_with_a_track_along_the_beam(few):
    beam = ak.zip({"PT": [[0.0]] * 3, "Eta": [[999.9]] * 3, "Phi": [[0.0]] * 3})
    tracks = ak.concatenate([beam, w.renamed(few[["pt", "eta", "phi"]], "PT Eta Phi")], axis=1)
    towers = ak.zip({"ET": few.pt, "Eta": few.eta, "Phi": few.phi, "E": cartesian(few).E})[:, :0]
    header = ak.zip({"Number": ak.singletons(NUMBERS), "Weight": ak.singletons(WEIGHTS)})
    branches = {"EFlowPhoton": towers, "EFlowNeutralHadron": towers, "Event": header}
    w.ttree(
        "in.root", branches | {"EFlowTrack": ak.values_astype(tracks, "f4")}, "Delphes", **DOTTED
    )
    chunk = first_chunk("in.root")
    assert ak.all(ak.is_none(chunk.particles, axis=1)[:, 0])
    assert_alike(fftjet.cluster(chunk.particles), fftjet.cluster(few[["pt", "eta", "phi"]]))
    assert list(chunk.columns["genWeight"]) == list(WEIGHTS)
    with pytest.warns(fftjet.FFTJetWarning, match="only charged"):
        files.read("in.root", "EFlowTrack")


@pytest.mark.parametrize("weights", [WEIGHTS, 0 * WEIGHTS])
def test_edm4hep_with_only_generated_particles(few, weights):
    record = w.renamed(cartesian(few), "momentum.x momentum.y momentum.z energy")
    header = ak.zip({"eventNumber": ak.singletons(NUMBERS), "weight": ak.singletons(weights)})
    branches = {"Truth": having(record, generatorStatus=1, PDG=22), "Hadrons": record[:, :1]}
    w.ttree("in.root", branches | {"EventHeader": header}, "events", **DOTTED)
    chunk = first_chunk("in.root")
    assert_identical(chunk.particles.px, cartesian(few).px)
    assert ("genWeight" in chunk.columns) == weights.any()


def test_hepmcs_tree_declares_its_unit():
    path = DATA / "root-written" / "classes.root"
    chunk = first_chunk(path)
    assert_alike(
        fftjet.cluster(chunk.particles), fftjet.cluster(files.read(path, "polar_split")), 1e-5,
        ("pt", "eta", "mass"),
    )  # fmt: skip
    assert (list(chunk.columns["event"]), chunk.columns["genWeight"][2]) == (list(NUMBERS), 1.5)


@pytest.mark.parametrize(
    ("status", "kind", "codes"),
    [
        ("status", "pdg", (2, 1)),
        ("Status", "pdg_id", (4.0, 1.0)),
        ("fStatusCode", "fPdgCode", (21, 1)),
        ("gen_status", "PID", (62, 1)),
        ("status", "id", (-83, 91)),
    ],
)
def test_a_generator_record_in_any_spelling(few, status, kind, codes):
    parts = (few[:, :2], codes[0], 111), (few[:, :2], codes[1], -14), (few, codes[1], 22)
    record = ak.concatenate([having(p, **{status: s, kind: k}) for p, s, k in parts], axis=1)
    w.ttree("in.root", {"MC": record})
    assert_identical(ak.drop_none(files.read("in.root").pt), few.pt)
    assert_identical(files.read("in.root", any_status=True).pt, record.pt)


def test_a_record_with_no_final_particle_says_how_to_take_it(few):
    w.ttree("in.root", {"Parton": having(few, status=23, pdgId=5)})
    with pytest.warns(fftjet.FFTJetWarning, match="no final particle.*any_status"):
        assert ak.count(files.read("in.root").pt) == 0


@pytest.mark.parametrize(
    "names",
    [
        "runNumber lumiBlock eventNumber mcWeight",
        "RUN LS Evt weight",
        "run_id lumi_section event_id evt_weight",
        "fRunNumber lbn fEventNo weight_mc",
        "header.run header.lumi header.evtNum header.weight",
    ],
)
def test_identifiers_and_weights_in_any_spelling(few, names):
    values = (NUMBERS + 1, NUMBERS + 2, NUMBERS, WEIGHTS)
    w.ttree("in.root", {"Particle": few, **dict(zip(names.split(), values, strict=True))})
    carried = first_chunk("in.root").columns
    assert [list(carried[name]) for name in (*IDS, "genWeight")] == list(map(list, values))


def test_a_weight_of_each_particle_is_no_event_weight(few):
    w.ttree("in.root", w.columns(having(few, weight=0.5)))
    assert first_chunk("in.root").columns == {}


def test_flat_ntuples(few):
    w.ttree("in.root", {"jet": few})
    with pytest.warns(fftjet.FFTJetWarning, match="jet holds only jets"):
        files.read("in.root")
    for more in ({"mu_muon": few}, IDS):
        w.ttree("in.root", {"Jet": few} | more)
        with pytest.raises(fftjet.FileError, match="--collection, one of: Jet"):
            files.read("in.root")
    w.ttree("in.root", {"jet": few, "hit": w.renamed(few, "x y z q"), "clus": few[:, :3]})
    assert_identical(files.read("in.root").pt, few.pt[:, :3])
    padded = ak.zip({k: ak.fill_none(ak.pad_none(few[k], 200), -999) for k in few.fields})
    w.ttree("in.root", {"clus": padded})
    assert_identical(ak.drop_none(files.read("in.root").pt), few.pt)


@pytest.mark.parametrize("name", ["in.root", "in.hepmc"])
def test_a_second_collection_comes_whole_and_with_its_types(few, name):
    nano(few, PFCands=few, GenPart=having(few[:, :2], status=2, pdgId=511))
    w.hepmc("in.hepmc", few)
    chunk = first_chunk(name, companion="GenPart")
    assert ak.num(chunk.particles).to_list() == ak.num(few).to_list()[: len(chunk.companion)]
    assert ak.all(ak.any(chunk.companion.status == 2, axis=1))
    assert set(flat(chunk.companion.pdgId)) >= ({511} if name == "in.root" else {-14, 111})


@pytest.fixture
def offer():
    """Registers layouts for one test."""

    def register(**layouts):
        plugin = type("Plugin", (), {"fftjet_layouts": fftjet.hookimpl(lambda self: layouts)})
        fftjet.register(plugin(), "mine")

    yield register
    installed.cache_clear()


def test_a_plugins_layout_wins_over_ours(few, offer):
    seen = []
    nano(few, PFCands=few)
    offer(mine=lambda contents: seen.append(contents) or Layout(whole=["Absent", "Jet+Muon"]))
    assert ak.num(files.read("in.root")).to_list() == [4] * 3
    assert (seen[0].tree, seen[0].columns["Jet_pt"]) == ("Events", "var * float32")
    assert_identical(files.read("in.root", layout="nanoaod").pt, few.pt)
    for name, message in (("delphes", "does not know this file"), ("nano", "Did you mean")):
        with pytest.raises(fftjet.FileError, match=message):
            files.read("in.root", layout=name)
    offer(one=lambda _: Layout(), two=lambda _: Layout())
    with pytest.raises(fftjet.FileError, match="give --layout, one of: one, two"):
        files.read("in.root")


@pytest.mark.parametrize(
    "broken", [lambda c: 1 / 0, lambda c: "yes", lambda c: Layout(whole="PFCands")]
)
def test_a_broken_layout_is_named_and_left_out(few, offer, broken):
    nano(few, PFCands=few)
    offer(broken=broken)
    with pytest.warns(fftjet.FFTJetWarning, match="layout 'broken' of mine"):
        assert_identical(files.read("in.root").pt, few.pt)
    with pytest.raises(fftjet.PluginError, match="layout 'broken'"):
        files.read("in.root", layout="broken")


def test_a_wrongly_derived_field_is_the_layouts_fault(few, offer):
    w.ttree("in.root", {"P": few})
    offer(mine=lambda _: Layout(whole=["P"], derived={"P": {"x2": (["pt"], lambda pt: pt[:1])}}))
    with pytest.raises(fftjet.PluginError, match="'mine' cannot derive x2.*shape"):
        files.read("in.root", fields=["x2"])


def test_the_example_plugins_layout(few, offer, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "plugins" / "example")
    offer(**__import__("fftjet_example").fftjet_layouts())
    cells = {"c_dep": [[5e4, -1]], "c_h": [[0.0, 0]], "c_f": [[1.0, 1]], "c_ns": [[3.0, 0]]}
    np.savez("beam.npz", **cells, spill=[3], trigger=[8], prescale=[4.0])
    chunk = first_chunk("beam.npz", fields=("in_time",))
    assert chunk.particles[["pt", "in_time"]].to_list() == [[{"pt": 50, "in_time": True}, None]]
    assert [chunk.columns[name][0] for name in ("run", "event", "genWeight")] == [3, 8, 4]
