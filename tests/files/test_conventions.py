"""Each experiment's and generator's own rules for its jets, its weights and its pile-up."""

from pathlib import Path

import awkward as ak
import numpy as np
import pytest

import fftjet
import fftjet_layouts
import writers as w
from fftjet import files

pytestmark = pytest.mark.usefixtures("command")
IDS = dict.fromkeys(("run", "luminosityBlock", "event"), np.array([1]))


def one(**fields):
    """One event, whose particles have a pt of 1, 2, 3 and so on."""
    size = len(next(iter(fields.values())))
    place = {"pt": np.arange(1.0, size + 1), "eta": np.zeros(size), "phi": np.zeros(size)}
    return ak.zip({name: [list(values)] for name, values in (place | fields).items()})


def taken(*arguments, **options):
    return ak.drop_none(files.read("in.root", *arguments, **options).pt)[0].to_list()


def xaod(**containers):
    columns = [w.columns(value, f"{name}AuxDyn.{{}}") for name, value in containers.items()]
    w.ttree("in.root", {name: column for some in columns for name, column in some.items()})


@pytest.mark.parametrize(
    "marks",
    [
        {"barcode": [199_999, 200_000, 1_000_007], "status": [1, 1, 1]},
        {"uid": [1, 300_000, 3], "status": [1, 20_001, 100_001]},
    ],
)
def test_atlas_truth_is_without_the_detector_simulations_particles(marks):
    xaod(TruthParticles=one(pt=[1e3, 2e3, 3e3], pdgId=[22] * 3, **marks))
    assert (taken(), taken(any_status=True)) == ([1], [1, 2, 3])


def test_atlas_clusters_need_a_positive_energy():
    zeros = [[0.0] * 3]
    xaod(CaloCalTopoClusters=ak.zip({"calE": [[5e3, -2e3, 0]], "calEta": zeros, "calPhi": zeros}))
    assert taken() == [5]


def test_atlas_particle_flow_is_that_of_the_hard_vertex():
    flow = {"Charged": one(pt=[1e3, 2e3], matchedToPV=[1, 0]), "Neutral": one(pt=[-3e3, 4e3])}
    xaod(**{f"CHSG{kind}ParticleFlowObjects": value for kind, value in flow.items()})
    assert taken() == [1, 4]
    with pytest.warns(fftjet.FFTJetWarning, match="only neutral"):
        assert taken("CHSGNeutralParticleFlowObjects") == [4]
    xaod(**{f"Global{kind}ParticleFlowObjects": value for kind, value in flow.items()})
    with pytest.warns(fftjet.FFTJetWarning, match="before ATLAS's corrections"):
        assert taken() == [1, 4]


@pytest.mark.parametrize(
    ("name", "field"), [("GenCands", "pdgId"), ("GenParticles", "pdgId"), ("Particle", "pid")]
)
def test_generated_particles_with_no_status_lose_the_invisible(name, field):
    cms = dict.fromkeys(("Jet", "FatJet", "Muon", "Photon"), one(mass=[0.0])) | IDS
    particles = one(**{field: [-211, 12, -16, 1000022, 2000014, 9900012, 52, 13]})
    w.ttree("in.root", {name: particles} | (cms if "Gen" in name else {}))
    assert (taken(), len(taken(any_status=True))) == ([1, 8], 8)


def test_a_running_number_is_no_pdg_code():
    w.ttree("in.root", {"Particle": one(id=[11, 12, 14])})
    assert taken() == [1, 2, 3]


@pytest.mark.parametrize(
    ("name", "vertex"), [("ScoutingPFCandidate", "vertexIndex"), ("ScoutingParticle", "vertex")]
)
def test_cms_scouting(name, vertex):
    objects = dict.fromkeys(("ScoutingPFJet", "ScoutingTrack"), one(m=[0.0])) | IDS
    w.ttree("in.root", objects)
    with pytest.raises(fftjet.FileError, match="ScoutingTrack: only charged"):
        taken()
    candidates = one(pdgId=[211, -211, 211, 22, 13], **{vertex: [0, 3, -1, 0, 0]})
    w.ttree("in.root", objects | {name: candidates})
    read = files.read("in.root", fields=["origin", "chs"])[0]
    assert (read.origin.to_list(), read.chs.to_list()) == ([1, -1, 0, 0, 1], [1, 0, 1, 1, 1])


def test_early_pfnano_with_only_the_constituents_of_jets():
    both = dict.fromkeys(("PFCands", "GenParticles"), one(mass=[0.0] * 3)) | IDS
    w.ttree("in.root", both | {"JetPFCandsAK4": ak.zip({"candIdx": [[0]]})})
    assert taken() == [1, 2, 3]
    w.ttree("in.root", both | {"JetPFCandsAK4": ak.zip({"candIdx": [[0, 1, 2]]})})
    with pytest.raises(fftjet.FileError, match="GenParticles, PFCands: only the constituents"):
        taken()


def test_tracks_beside_jets_are_not_taken_for_the_whole_event():
    w.ttree("in.root", {"jet": one(m=[0.0]), "trk": one(m=[0.0] * 2)})
    with pytest.warns(fftjet.FFTJetWarning, match="trk holds only charged"):
        assert taken() == [1, 2]


@pytest.mark.parametrize(
    ("more", "want"),
    [
        ({}, [1, 1, 0, 1, 0, 1, 0]),
        ({"puppiWeight": [0.0, 1, 0, 0, 1, 0, 0]}, [1, 1, 0, 1, 1, 1, 0]),
        ({"fromPV": [0, 3, 0, 1, 3, 2, 0]}, [1, 1, 0, 1, 1, 1, 0]),
    ],
)
def test_chs_drops_only_hadrons_in_the_fit_of_another_vertex(more, want):
    candidates = one(
        charge=[0, 1, 1, 1, 1, 1, -1],
        pdgId=[22, 211, 211, 211, 211, -13, -211],
        dz=[-1, 0.01, 2, 2, -1, 2, -1],
        pvAssocQuality=[7, 7, 6, 5, 7, 7, 7],
        **more,
    )
    w.ttree("in.root", {"PFCands": candidates})
    assert files.read("in.root", fields=["chs"]).chs.to_list() == [want]
    assert fftjet_layouts.chs(candidates).to_list() == [want]


def delphes(**collections):
    names = {"pt": "PT", "eta": "Eta", "phi": "Phi"}
    columns = {
        f"{name}.{names.get(field, field).replace('PT', 'PT' if 'Track' in name else 'ET')}": column
        for name, value in collections.items()
        for field, column in w.columns(value).items()
    }
    w.ttree("in.root", columns, "Delphes")


def test_delphes_has_its_pileup_fields_across_tracks_and_towers(command):
    tracks = one(Charge=[1, -1, 1], IsPU=[0, 1, 1], IsRecoPU=[0, 1, 0], Mass=[0.1] * 3)
    towers = one(IsPU=[1, 0], IsRecoPU=[0, 0], HardEnergyFraction=[0.25, 1.0000001])
    tracks["PID"] = [[-11, 13, 211]]
    delphes(EFlowTrack=tracks, EFlowPhoton=towers, EFlowNeutralHadron=towers[:, :1])
    want = {
        "charge": [1, -1, 1, 0, 0, 0],
        "origin": [1, -1, 1, 0, 0, 0],
        "chs": [1, 0, 1, 1, 1, 1],
        "pdgId": [-11, 13, 211, 22, 22, 130],
        "hard": [1, 0, 0, 0.25, 1, 0.25],
    }
    read = files.read("in.root", fields=want)[0]
    assert {name: read[name].to_list() for name in want} == want
    command("cluster", "in.root", "-o", "out.root", "--weights", "chs", "--min-pt", 1, "-R", 0.4)
    assert files.read_result("out.root").jets.pt[0].to_list() == pytest.approx([8])


def test_delphes_without_its_pileup_flags_has_no_origin():
    delphes(EFlowTrack=one(Charge=[1]), EFlowTower=one(Eem=[1.0]), EFlowMuon=one(Eem=[1.0]))
    assert files.read("in.root", fields=["charge"]).charge.to_list() == [[1, 0, 0]]
    with pytest.raises(fftjet.FileError, match="EFlowTrack has no field 'origin'"):
        taken(fields=["origin"])


def hepmc(version, names, values=(2, 3, 5)):
    """One event with two photons of 50 GeV."""
    weights, size = " ".join(map(str, values)), len(values)
    if version == 2:
        lines = [f"E 7 -1 -1 -1 -1 0 0 1 1 2 0 {size} {weights}"]
        lines += [f"N {size} " + " ".join(f'"{name}"' for name in names)] * bool(names)
        lines += ["U GEV MM", "V -1 0 0 0 0 0 1 2 0", "P 1 25 0 0 0 100 100 4 0 0 -1 0"]
        lines += ["P 2 22 50.0 0 0 50.0 0 1 0 0 0 0", "P 3 22 -50.0 0 0 50.0 0 1 0 0 0 0"]
    else:
        lines = ["W " + "\\|".join(names)] * bool(names)
        lines += ["E 7 1 3", "U GEV MM", f"W {weights}", "P 1 0 25 0 0 0 100 100 4"]
        lines += ["P 2 1 22 50.0 0 0 50.0 0 1", "P 3 1 22 -50.0 0 0 50.0 0 1"]
    listing = f"HepMC::{'IO_GenEvent' if version == 2 else 'Asciiv3'}-%s_EVENT_LISTING"
    return "\n".join([listing % "START", *lines, listing % "END", ""])


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(
    ("names", "want", "doubt"),
    [
        (("MEWeight", "NTrials", "Weight"), 5, ""),
        (("muR = 2", "NOMINAL", "muR = 0.5"), 3, ""),
        (("AUX", "Default", "z"), 3, ""),
        (("0", "1", "2"), 2, ""),
        ((), 2, ""),
        (("a", "b", "c"), 2, "none of its 3 weights"),
        (("0", "1", "Weight"), 5, "may each be the nominal"),
    ],
)
def test_hepmcs_nominal_weight_is_found_by_name(command, version, names, want, doubt):
    Path("in.hepmc").write_text(hepmc(version, names))
    printed = command("cluster", "in.hepmc", "-o", "out.root", "-R", 0.4).stderr
    assert files.read_result("out.root").genWeight.to_list() == [want]
    assert doubt in printed if doubt else "Warning" not in printed


@pytest.mark.parametrize(("last", "want"), [("Weight", 5), ("other", 2)])
def test_the_nominal_weight_of_hepmcs_root_tree(command, last, want):
    momentum = ak.zip({f"m_v{i}": [[x]] for i, x in enumerate((50.0, 0.0, 0.0, 50.0), 1)})
    particles = ak.zip({"momentum": momentum, "pid": 22, "status": 1})
    event = ak.Array({"particles": particles, "weights": [[2.0, 3, 5]]})
    run = ak.Array({"weight_names": [["MEWeight", "NTrials", last]]})
    w.rntuple("in.root", {"hepmc3_event": event, "GenRunInfo": run})  # uproot's TTree cannot
    printed = command("cluster", "in.root", "-o", "out.root", "-R", 0.4).stderr
    assert files.read_result("out.root").genWeight.to_list() == [want]
    assert ("none of its 3 weights" in printed) == (last == "other")


@pytest.mark.parametrize("version", [2, 3])
def test_joined_hepmc_files_each_have_their_own_weights(command, version):
    parts = hepmc(version, ("a", "b", "Weight")), hepmc(version, ("Weight", "a"), (7, 9))
    Path("in.hepmc").write_text("".join(parts))
    command("cluster", "in.hepmc", "-o", "out.root", "-R", 0.4)
    assert files.read_result("out.root").genWeight.to_list() == [5, 7]


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        (" ", "    "),
        (" ", "\t"),
        ("\n", "\n "),
        ("\n", "   \r\n"),
        ("\n", "\n\n"),
        ("50.0", "0.5D+02"),
        ("0 0 50.0", "0.1-100  0 50.0"),
    ],
)
def test_hepmc_with_any_spacing_and_fortrans_exponents(version, old, new):
    Path("in.hepmc").write_text(hepmc(version, ("a", "Weight", "b")).replace(old, new) * 2)
    read = files.read("in.hepmc")
    assert read.px.to_list() == [[50, -50]] * 2
    assert ak.all(abs(read.py) < 1e-50)


def test_hepmc_in_jewels_columns(command):
    def particle(barcode, kind, px, status, end=0):
        momentum = "".join(f"{x:14.6E}" for x in (px, 0, 0, abs(px), 0))
        return f"P {barcode:6}{kind:>6}{momentum}{status:2} 0 0{end:6} 0"

    zero = f"{0:14.6E}"
    lines = [
        "",
        "HepMC::Version 2.06.05",
        "HepMC::IO_GenEvent-START_EVENT_LISTING",
        f"E {1:10} -1{zero * 3} 0 0     1 1 2 0 1{2.5e-7:14.6E}",
        'N  1  "0"',
        "U GEV MM",
        f"C {1e3:14.6E}{zero}",
        f"H {f'{0:7}' * 6} 0 0{0:7}{zero * 4}",
        f"F  0 0{f'{-1:14.6E}' * 5} 0 0",
        "V     -1 0 0 0 0 0 2     6 0",
        *(particle(barcode, 2212, 0, 2, -1) for barcode in (1, 2)),
        particle(3, 21, 99, 23),  # no space is left before these statuses and codes
        particle(4, -20213, 40, 1),
        particle(5, 100443, -30, 1),
        particle(6, "******", 20, 1),
        particle(7, 211, -10, 1),
        particle(8, 21, 1, 3),  # a scattering centre
        "HepMC::IO_GenEvent-END_EVENT_LISTING\n",
    ]
    Path("in.hepmc").write_text("\n".join(lines))
    read = files.read("in.hepmc", fields=["pid"])[0]
    assert (read.px.to_list(), read.pid.to_list()) == ([40, -30, 20, -10], [-20213, 100443, 0, 211])
    command("cluster", "in.hepmc", "-o", "out.root", "-R", 0.4)
    assert files.read_result("out.root").genWeight.to_list() == [2.5e-7]
    Path("in.hepmc").write_text("\n".join(lines[:-3] + lines[-2:]))
    with pytest.raises(fftjet.FileError, match="damaged: event 0"):
        files.read("in.hepmc")


@pytest.mark.parametrize("name", ["tau2", "beta", "rapidity", "type", "mask"])
def test_a_hidden_field_of_a_file_is_named(name):
    w.ttree("in.root", {"Particle": one(mass=[0.0], tau1=[0.5], **{name: [0.25]})})
    assert files.read("in.root", fields=["tau1", "mass"]).tau1.to_list() == [[0.5]]
    with pytest.warns(fftjet.FFTJetWarning, match=rf'write \["{name}"\]'):
        assert files.read("in.root", fields=[name])[name].to_list() == [[0.25]]


def test_a_hidden_column_that_was_kept_is_named(command):
    muons = one(type=[3], tau2=[0.5])
    w.ttree("in.root", {"Particle": one(mass=[0.0]), "Muon": muons, "mask": np.array([4])})
    command("cluster", "in.root", "-o", "out.root", "-R", 0.4, "--keep", "Muon_*", "--keep", "mask")
    with pytest.warns(fftjet.FFTJetWarning) as caught:
        result = files.read_result("out.root")
    fixes = {str(each.message).rpartition(" ")[2] for each in caught}
    assert fixes == {'["mask"]', '.Muon["type"]'}
    assert (result.Muon.tau2.to_list(), result.Muon["type"].to_list()) == ([[0.5]], [[3]])


def test_a_hidden_column_of_a_padded_array_is_named():
    with pytest.warns(fftjet.FFTJetWarning, match=r'write \["mask"\]'):
        fftjet.from_padded(np.ones((1, 1, 4)), "pt,eta,phi,mask")


def test_no_observable_may_have_the_name_of_an_attribute_of_coffeas():
    pytest.importorskip("coffea")
    from fftjet._base.coffea_jets import JetArray
    from fftjet._base.records import attribute_names

    assert {name for name in dir(JetArray) if name[0] != "_"} <= attribute_names()
