"""Every component that comes with fftjet passes the contract tests that third parties use."""

import numpy as np
import pytest

import fftjet
from fftjet import testing
from helpers import PRESETS

WIDE = {"name": "gaussian", "eta_width": 2.0, "phi_width": 2.0}
PARAMETERS = {
    "table": {"shipped": "magnetic"},
    "n_jets": {"count": 3},
    "protected": {"weighting": "soft_killer", "field": "charge"},
    **{name: {"radius": 0.5} for name in ("anti_kt", "kt", "cambridge")},
    **{name: {"radius": 0.5, "power": 0.5} for name in ("generalised_kt", "ee_generalised_kt")},
    "durham": {"n_jets": 3},
    "fixed_scale": {"scale": 0.2, "margin": 0.1},
    "sum": {"kernels": ["gaussian", "huber", "delta"]},
    "product": {"kernels": ["epanechnikov", "phi_gaussian"]},
    "deconvolution": {"blur": {"name": "gaussian", "eta_width": 0.5}},
    "magnetic_smearing": {"jet_pt": 30},
    ("kernel", "eta_dependent"): {"kernels": ["gaussian", WIDE], "eta": [-1, 2]},
    ("distance", "eta_dependent"): {"eta": [-1, 0, 3], "ratios": [0.3, 1, 4]},
}
OPTIONS = {
    ("kernel", "magnetic_smearing"): {"total": None},
    ("membership", "table"): {"scales": [0.01, 0.1]},
}
OURS = [entry for entry in fftjet.components() if entry.distribution == "fftjet"]


@pytest.mark.parametrize(
    "entry",
    [e for e in OURS if e.kind not in {"preset", "layout"}],
    ids=lambda e: f"{e.kind}-{e.name}",
)
def test_component(entry):
    given = {"name": entry.name, **PARAMETERS.get(entry[:2], PARAMETERS.get(entry.name, {}))}
    options = {"normalised": True} if entry.kind == "membership" else {}
    getattr(testing, f"check_{entry.kind}")(given, **OPTIONS.get(entry[:2], options))
    made = fftjet.component(entry.kind, given)
    others = {"scales": [0.1, 0.3], "background": "pileup"}
    others |= {"scaling": getattr(made, "expected_scaling", None)}
    key = "observables" if entry.kind == "observable" else entry.kind
    definition = fftjet.JetDefinition(**({} if key == "algorithm" else others) | {key: made})
    assert fftjet.JetDefinition.from_dict(definition.to_dict()) == definition


@pytest.mark.parametrize("name", PRESETS)
def test_preset(name):
    assert sorted(PRESETS) == [entry.name for entry in OURS if entry.kind == "preset"]
    testing.check_definition(name)


@pytest.mark.parametrize(
    "given",
    [
        {"name": "symmetric_beta", "power": 0},
        {"name": "sub_gaussian", "alpha": 0.7},
        {"name": "huber", "tail": 0.8},
        {"name": "inverse_power", "power": 1.1},
        {"name": "profile", "values": [50, 5, 1], "logarithmic": True},
        {"name": "elliptical_cone", "scale_power": -1},
    ],
    ids=str,
)
def test_shapes_stay_normalised_far_from_their_defaults(given):
    testing.check_membership(given, normalised=True)


@pytest.mark.parametrize(
    ("name", "formula"),
    [
        ("elliptical_cone", 3 * (1 - 0.5)),
        ("epanechnikov", 2 * (1 - 0.25)),
        ("gaussian", np.exp(-0.125) / 2),
    ],
)
def test_the_built_in_densities(name, formula):
    size = "width" if name == "gaussian" else "radius"
    shape = fftjet.component("membership", {"name": name, f"eta_{size}": 0.2, f"phi_{size}": 0.5})
    value = shape(np.array([0.06]), np.array([0.2]), np.ones(1), np.ones(1))
    assert value[0] == pytest.approx(formula / (np.pi * 0.2 * 0.5))
