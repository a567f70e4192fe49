"""One reading of names, the same for an array and for a file."""

import awkward as ak
import numpy as np
import pytest
import vector

import fftjet
from fftjet import files

HEAVY = vector.obj(pt=50.0, eta=1.2, phi=-2.0, mass=9.0)
LIGHT = vector.obj(pt=50.0, eta=1.2, phi=-2.0, mass=0.0)
POLAR, CARTESIAN = "pt eta phi mass", "px py pz E"
# The names, what each holds (or a number that must not be read), and the particle.
SPELLINGS = [
    ("Cell_PT Cell_Eta Cell_Phi Cell_M", POLAR, HEAVY),
    ("pt_trk eta_trk phi_trk m_trk", POLAR, HEAVY),
    ("ptCand etaCand phiCand massCand", POLAR, HEAVY),
    ("PFPt PFEta PFPhi PFMass", POLAR, HEAVY),
    ("trkpt trketa trkphi trkm", POLAR, HEAVY),
    ("a:pt a:eta a:phi a:m", POLAR, HEAVY),
    ("a/pt a/eta a/phi a/m", POLAR, HEAVY),
    ("a-px a-py a-pz a-e", CARTESIAN, HEAVY),
    ("p_T eta phi m", POLAR, HEAVY),
    ("p_x p_y p_z E", CARTESIAN, HEAVY),
    ("p_x p_y p_z p_e", CARTESIAN, HEAVY),
    ("c_p_x c_p_y c_p_z c_energy", CARTESIAN, HEAVY),
    ("fP.fX fP.fY fP.fZ fE", CARTESIAN, HEAVY),
    ("v.p4.fP.fX v.p4.fP.fY v.p4.fP.fZ v.p4.fE", CARTESIAN, HEAVY),
    ("fCoordinates.fX fCoordinates.fY fCoordinates.fZ fCoordinates.fT", CARTESIAN, HEAVY),
    ("fPx fPy fPz fE fVx", f"{CARTESIAN} 7", HEAVY),
    ("m_px m_py m_pz m_m", "px py pz mass", HEAVY),
    ("R.momentum.x R.momentum.y R.momentum.z R.mass R.vertex.x", "px py pz mass 7", HEAVY),
    ("et eta phi x y z", "pt eta phi 1500 20 302", LIGHT),
    ("px py pz e tau", f"{CARTESIAN} 0.3", HEAVY),
    ("px py pz x y z t", "px py pz 1 2 3 999", LIGHT),
    ("pt phi theta z", "pt phi theta 12", LIGHT),
    ("energy eta phi", "E eta phi", LIGHT),
    ("cell_E cell_theta cell_phi cell_x cell_y cell_z", "E theta phi 1500 20 302", LIGHT),
    ("E eta phi m", "E eta phi mass", HEAVY),
    ("E rapidity phi m", "E rapidity phi mass", HEAVY),
    ("p theta phi e", "p theta phi E", HEAVY),
    ("t_px t_py t_pz t_pxErr t_pyErr t_pzErr", "px py pz 1 2 3", LIGHT),
]


@pytest.mark.parametrize(("names", "values", "want"), SPELLINGS, ids=[s[0] for s in SPELLINGS])
def test_a_spelling_in_an_array_and_in_a_file(tmp_path, names, values, want):
    numbers = [float(v) if v[0].isdigit() else getattr(want, v) for v in values.split()]
    columns = {name: [[x]] for name, x in zip(names.split(), numbers, strict=True)}
    ak.to_parquet(ak.Array(columns), tmp_path / "in.parquet")
    for particles in (ak.zip(columns), columns, files.read(tmp_path / "in.parquet")):
        ((jet,),) = fftjet.cluster(particles)
        got = jet.pt, jet.eta, jet.phi, jet.mass
        assert got == pytest.approx((want.pt, want.eta, want.phi, want.mass), abs=1e-5)


def test_nested_members_and_a_lone_collection(events, jets):
    p = vector.Array(ak.values_astype(events, float))
    lorentz = ak.zip({"fP": ak.zip({"fX": p.x, "fY": p.y, "fZ": p.z}), "fE": p.t})
    whole = ak.zip({"Cand": ak.zip({"p4": lorentz}), "event": np.arange(12)}, depth_limit=1)
    for particles in (lorentz, whole):
        assert ak.almost_equal(fftjet.cluster(particles).pt, jets.pt)


def test_a_further_field_needs_no_prefix():
    columns = {"P_pt": [50.0], "P_eta": [0.0], "P_phi": [0.0], "P_w": [0.5]}
    for name in ("w", "P_w"):
        assert fftjet.cluster(columns, weights=name).pt.to_list() == [25]


def test_two_collections_are_not_guessed_between():
    columns = {f"{one}_{name}": [1.0] for one in ("Trk", "Cal") for name in ("pt", "eta", "phi")}
    with pytest.raises(fftjet.InputError, match="several collections: Cal, Trk"):
        fftjet.cluster(columns)
