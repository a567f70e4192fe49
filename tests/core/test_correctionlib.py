"""An exported calibration, evaluated by correctionlib itself."""

import numpy as np
import pytest

import fftjet
from fftjet.calibration import Response

correctionlib = pytest.importorskip("correctionlib")
schema = pytest.importorskip("correctionlib.schemav2")

RESPONSES = [
    Response([10, 40, 300], [-3, 0, 2.5], [[0.5, 0.7, 0.4], [0.7, 0.85, 0.6], [0.9, 0.97, 0.9]]),
    Response([20, 200], [0.0], [[1.4], [1.05]]),
    Response([50], [-1, 1], [[0.8, 0.9]]),
    Response([50], [0], [[0.8]]),
]


@pytest.mark.parametrize("response", RESPONSES)
def test_the_export_gives_the_factor_that_apply_does(response, tmp_path):
    made = response.to_correctionlib(tmp_path / "jec.json", name="mine")
    schema.CorrectionSet.model_validate(made)
    correction = correctionlib.CorrectionSet.from_file(str(tmp_path / "jec.json"))["mine"]
    rng = np.random.default_rng(0)
    pt, eta = np.exp(rng.uniform(-2, 9, 5000)), rng.uniform(-6, 6, 5000)
    np.testing.assert_allclose(correction.evaluate(pt, eta), response.invert(pt, eta) / pt, 1.3e-3)


@pytest.mark.parametrize("tolerance", [0, 1, float("nan")])
def test_a_tolerance_out_of_reach_is_refused(tolerance):
    with pytest.raises(fftjet.InputError, match="tolerance"):
        RESPONSES[0].to_correctionlib(tolerance=tolerance)


def test_bins_may_be_open(jets):
    assert Response.derive(jets, jets, [0, np.inf], [-np.inf, 0, np.inf])(50, 0) == 1
