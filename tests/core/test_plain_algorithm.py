"""The compiled stages against the plain NumPy of docs/algorithm.md."""

import re
from types import SimpleNamespace

import numpy as np
import pytest

import fftjet
from helpers import ROOT, flat, sample

CODE = "".join(
    re.findall(r"```python\n(.*?)```", (ROOT / "docs/algorithm.md").read_text("utf-8"), re.S)
)
SCALES = np.geomspace(0.6, 0.1, 10)
KEYS = {"scales": SCALES, "peaks": {"min_pt": 0, "min_magnitude": 0.05}, "precision": "double"}


@pytest.fixture(scope="module")
def plain():
    exec(CODE, names := {})
    return SimpleNamespace(**names)


@pytest.fixture(scope="module", params=["ttbar", "ttbar_pileup60", "tev_dijet"])
def case(request, plain):
    event = sample(request.param)[-1]
    columns = [flat(event[name]).astype(float) for name in ("pt", "eta", "phi", "mass")]
    flows = [plain.smooth(plain.fill(*columns[:3]), scale) for scale in SCALES]
    return event, columns, flows, [plain.find_peaks(flow, 0.05) for flow in flows]


def test_it_is_short_and_is_what_the_kernels_cite():
    assert CODE.count("\n") < 200
    source = " ".join(" ".join(p.read_text("utf-8").split()) for p in (ROOT / "src").rglob("*.py"))
    cited = set(re.findall(r"``(\w+)`` of docs/algorithm.md", source))
    assert len(cited) > 6
    assert cited <= set(re.findall(r"^def (\w+)", CODE, re.M))


def test_smoothing(case):
    event, _, flows, _ = case
    np.testing.assert_allclose(fftjet.smooth(event, KEYS), flows, atol=1e-8)


def test_peaks_and_links(plain, case):
    event, _, _, levels = case
    tree = fftjet.build_tree(event, KEYS)
    got = np.transpose([flat(tree[name]) for name in ("eta", "phi", "magnitude")])
    np.testing.assert_allclose(got, np.concatenate(levels), atol=1e-7)
    starts = np.cumsum([0, *map(len, levels)])
    parents = [plain.link(levels[i + 1], levels[i]) + starts[i] for i in range(len(levels) - 1)]
    assert flat(tree.parent[starts[1] :]).tolist() == np.concatenate(parents).tolist()


@pytest.mark.parametrize("mode", ["crisp", "fuzzy"])
def test_selection_and_recombination(plain, case, mode):
    event, columns, _, levels = case
    seeds = plain.most_stable(levels, SCALES)
    want = plain.recombine(*columns, seeds, getattr(plain, f"{mode}_weights"), U=0.3)
    keys = KEYS | {"mode": mode, "background": {"name": "constant", "value": 0.3}}
    jets = fftjet.cluster(event, keys)
    jets = jets[flat(jets.node).argsort()]
    for name, values in want.items():
        np.testing.assert_allclose(flat(getattr(jets, name)), values, 1e-6, 1e-6, err_msg=name)
