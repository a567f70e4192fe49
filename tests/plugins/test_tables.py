"""Tables: interpolation, learning, and their files."""

import pickle
import zlib

import awkward as ak
import hist
import numpy as np
import pytest
import uproot

import fftjet
from fftjet_tables import Learner, Table
from helpers import DATA, assert_alike, assert_identical, flat, sample


def tabulated(function, **edges):
    histogram = hist.Hist(
        *(hist.axis.Variable(values, name=name) for name, values in edges.items())
    )
    histogram[...] = np.broadcast_to(function(*histogram.axes.centers), histogram.shape)
    return Table(histogram)


def bell(r2, width=0.2):
    return np.exp(-r2 / (2 * width**2)) / (2 * np.pi * width**2)


SPAN, SCALE = np.linspace(-1.2, 1.2, 121), np.geomspace(0.1, 0.3, 41)
TABLES = {
    "radius": lambda: tabulated(lambda r: bell(r * r), radius=np.linspace(0, 1.2, 61)),
    "eta, phi": lambda: tabulated(lambda y, x: bell(x * x + y * y), phi=SPAN, eta=SPAN),
    "scale": lambda: tabulated(
        lambda s, x, y: bell(x * x + y * y, s / 0.75), scale=SCALE, eta=SPAN, phi=SPAN
    ),
    "energy": lambda: tabulated(
        lambda s, x, y, e: bell(x * x + y * y, s / 0.75) + 0 * e,
        scale=SCALE,
        eta=SPAN,
        phi=SPAN,
        energy=[0, 1, 1000],
    ),
}


@pytest.mark.parametrize("make", TABLES.values(), ids=TABLES)
def test_a_sampled_shape_gives_that_shapes_jets(events, make):
    shape = {"name": "gaussian", "eta_width": 0.2, "phi_width": 0.2}
    definition = fftjet.JetDefinition(
        membership=shape, mode="fuzzy", background={"name": "constant", "value": 0.05}
    )
    assert_alike(
        fftjet.cluster(events, definition.replace(membership=make())),
        fftjet.cluster(events, definition),
        0.01,
    )
    table = make()
    scale = 0.15 if "scale" in table.axes else 1
    got, want = (
        fftjet.smooth(events[0], {"kernel": k, "scales": s})
        for k, s in ((table, scale), (shape, 1))
    )
    np.testing.assert_allclose(got, want, atol=0.005 * want.max())


def test_interpolation_is_exact_for_a_multilinear_function_and_zero_out_of_reach():
    def linear(s, x, y, e):
        return (1 + np.log(s)) * (3 + x) * (5 - y) * e

    edges = {
        "scale": np.geomspace(1, 8, 4),
        "eta": [-1, -0.5, 0.1, 1],
        "phi": np.linspace(-2, 2, 6),
        "energy": [0, 1, 4, 9, 30],
    }
    table = tabulated(lambda s, *rest: linear(s * 8**0.5 / 3, *rest), **edges)
    s, x, y, e = (
        np.random.default_rng(0).uniform([1.5, -0.7, -1.5, 0.5], [5.5, 0.5, 1.5, 19], (99, 4)).T
    )
    np.testing.assert_allclose(table(x, y, e, s), linear(s, x, y, e), rtol=1e-6)
    assert table(
        np.array([1.01, 0, 0, 0.9]), np.array([0, -2.1, 0, 0]), np.array([1, 1, 31, 1]), 99
    ).tolist() == pytest.approx([0, 0, linear(32**0.5, 0, 0, 19.5), linear(32**0.5, 0.55, 0, 1)])
    assert Table(table.to_hist()) == table


def toy_jets(count, seed=0):
    rng = np.random.default_rng(seed)
    pt = rng.choice([20.0, 80.0], count)
    eta = rng.normal(size=count)
    phi = rng.uniform(-4, 4, count)
    sizes = np.where(pt > 50, 12, 5)
    at = np.arange(count).repeat(sizes)
    share = rng.exponential(size=len(at))
    offsets = rng.normal(0, 0.08, (2, len(at)))
    deposits = {
        "pt": pt[at] * share / np.bincount(at, share)[at],
        "eta": eta[at] + offsets[0],
        "phi": phi[at] + offsets[1],
    }
    return ak.zip({"pt": pt, "eta": eta, "phi": phi}), ak.unflatten(ak.zip(deposits), sizes)


AXES = {
    "scale": [0.005, 0.02, 0.03, 0.1],
    "eta": np.linspace(-0.5, 0.5, 22),
    "phi": np.linspace(-0.5, 0.5, 22),
    "energy": np.geomspace(0.1, 80, 12),
}


@pytest.mark.parametrize("count", [60, 3000])
def test_a_learned_table_meets_both_integrals_and_has_no_empty_bin(count):
    learner = Learner(**AXES)
    learner.add(*toy_jets(count))
    table = learner.table()
    number, energy = table.integrals()
    np.testing.assert_allclose(number, [12, 12, 5], rtol=1e-5)  # the empty slice takes a neighbour
    np.testing.assert_allclose(energy, [80, 80, 20], rtol=1e-5)
    assert table.to_hist().values().min() > 0
    x, edges = np.arange(-0.495, 0.5, 0.01), np.geomspace(0.1, 80, 150)
    x, y, e = np.meshgrid(x, x, (edges[1:] + edges[:-1]) / 2)
    weights = table(x, y, e, 0.005) * np.diff(edges) * 1e-4
    assert (weights.sum(), (weights * e).sum()) == pytest.approx((12, 80), rel=0.005)


def test_learning_in_chunks_finds_the_true_shape():
    jets, deposits = toy_jets(4000)
    whole = Learner(radius=np.linspace(0, 0.4, 21))
    chunked = Learner(radius=np.linspace(0, 0.4, 21))
    whole.add(jets, deposits)
    for part in (slice(0), slice(1000), slice(1000, None)):
        chunked.add(jets[part][None], deposits[part][None])
    r = np.linspace(0.03, 0.2, 6)
    np.testing.assert_allclose(chunked.table()(r, 0 * r, r, r), bell(r * r, 0.08), rtol=0.08)
    np.testing.assert_allclose(
        chunked.table().to_hist().values(), whole.table().to_hist().values(), rtol=1e-6
    )


def test_too_little_to_learn_from_is_refused():
    with pytest.raises(fftjet.InputError, match="needs 20 jets"):
        Learner(**AXES).table()
    with pytest.raises(fftjet.InputError, match="expected radius, or eta and phi"):
        Learner(eta=[0, 1])


def test_a_definition_with_a_table_needs_its_file_only_once(tmp_path, monkeypatch):
    (tmp_path / "sub").mkdir()
    Table(shipped="magnetic").save(tmp_path / "sub/jet.table")
    (tmp_path / "sub/d.toml").write_text(
        'preset = "magnetic"\nmembership = { name = "table", path = "jet.table" }'
    )
    monkeypatch.chdir(tmp_path)
    definition = fftjet.JetDefinition.from_toml("sub/d.toml")
    (tmp_path / "sub/jet.table").unlink()
    definition.to_toml("whole.toml")
    want = fftjet.cluster(sample("towers"), "magnetic")
    for copy in (pickle.loads(pickle.dumps(definition)), "whole.toml"):
        assert_identical(fftjet.cluster(sample("towers"), copy), want)
    with pytest.raises(fftjet.DefinitionError, match="jet.table: no such file"):
        fftjet.JetDefinition.from_toml("sub/d.toml")


def sealed(body):
    return body + zlib.crc32(body).to_bytes(4, "little")


EDGES = str(list(range(1, 2000))).encode()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: data[:-9], "truncated"),
        (lambda data: data[:60] + b"7" + data[61:], "checksum"),
        (lambda data: data.replace(b"table 2", b"table 3"), "newer fftjet"),
        (lambda data: pickle.dumps(print), "not an fftjet table"),
        (
            lambda data: sealed(
                b'fftjet-table 1\n{"axes": {"eta": %b, "phi": %b, "scale": %b}}\n'
                % (EDGES, EDGES, EDGES)
            ),
            "passes the limit",
        ),
        (
            lambda data: sealed(
                b'fftjet-table 1\n{"axes": {"radius": [0, 1]}}\n' + zlib.compress(bytes(10**7))
            ),
            "do not match",
        ),
        (
            lambda data: sealed(
                b'fftjet-table 1\n{"axes": {"radius": [0, 1]}}\n' + zlib.compress(b"\xff" * 4)
            ),
            "finite",
        ),
    ],
)
def test_a_bad_file_gets_a_clear_error(tmp_path, spoil, message):
    Table(shipped="particles").save(tmp_path / "t")
    (tmp_path / "t").write_bytes(spoil((tmp_path / "t").read_bytes()))
    with pytest.raises(fftjet.FileError, match=f"/t: .*{message}"):
        Table(path=tmp_path / "t")


@pytest.mark.parametrize(
    "axes", ["radius", "eta,phi", "scale,eta,phi", "scale,eta,phi,energy", "scale,radius,energy"]
)
def test_the_command_learns_from_clustered_jets_and_plots(command, tmp_path, axes):
    command("learn-table", DATA / "dijet.root", "-o", "t.table", "--axes", axes, "--plot", "t.png")
    assert ",".join(Table(path="t.table").axes) == axes
    assert (tmp_path / "t.png").stat().st_size > 5000


@pytest.mark.parametrize("truth", [[], ["--jets", "GenJet"]])
def test_the_command_learns_from_labelled_deposits(command, truth):
    jets, deposits = (ak.unflatten(array, [2] * 100) for array in toy_jets(200))
    labelled = ak.flatten(ak.with_field(deposits, ak.local_index(jets), "jet"), axis=2)
    with uproot.recreate("in.root") as file:
        file.mktree("Events", {"Tower": labelled.type.content, "GenJet": jets.type.content})
        file["Events"].extend({"Tower": labelled[:, ::-1], "GenJet": jets})
    command(
        "learn-table",
        "in.root",
        "-o",
        "t.table",
        "--jet-field",
        "jet",
        "--pt",
        10,
        160,
        2,
        "--reach",
        0.6,
        0.6,
        *truth,
    )
    np.testing.assert_allclose(Table(path="t.table").integrals(), [[12, 5], [80, 20]], rtol=1e-5)


def test_the_magnetic_preset_measures_both_jets_where_they_are_apart():
    jets, truth = (
        fftjet.cluster(sample("towers"), "magnetic"),
        dict(np.load(DATA / "towers_truth.npz")),
    )
    apart = np.hypot(np.diff(truth["eta"]), fftjet.wrap_phi(np.diff(truth["phi"])))[:, 0] > 0.8
    clear = apart & (truth["pt"][:, 1] > 20)
    true = ak.from_regular(ak.zip(truth))[clear]
    response = flat(
        ak.fill_none(fftjet.calibration.match(jets[clear], true, 0.3).pt / true.pt, 0, axis=1)
    )
    assert len(response) > 60
    assert np.mean(abs(response - 0.96) < 0.12) > 0.95
    assert np.mean(flat(jets.converged)) > 0.9


def test_the_end_bins_of_energy_hold_down_to_zero():
    table = tabulated(lambda r, e: e + 0 * r, radius=[0, 1], energy=[1, 3, 5])
    energy = np.array([-1, 0.01, 2, 3, 4, 1e6])
    assert table(0 * energy, 0 * energy, energy, 1.0).tolist() == [0, 2, 2, 3, 4, 4]


def test_a_table_says_what_its_scale_means(tmp_path):
    learner = Learner(**AXES)
    learner.add(*toy_jets(60))
    learner.table().save(tmp_path / "t")
    assert Table(path=tmp_path / "t").expected_scaling == fftjet.Scaling()
    jets, deposits = toy_jets(60)
    learner.add(jets, deposits, scale=2 / jets.pt)
    assert learner.table().expected_scaling is None
    shipped = Table(shipped="particles")
    for table in (shipped, pickle.loads(pickle.dumps(shipped)), Table(**shipped.to_dict())):
        for scaling in (None, {}):
            with pytest.warns(fftjet.FFTJetWarning, match="power = -0.25, width_power = -1"):
                fftjet.JetDefinition(membership=table, scaling=scaling)
    Table(shipped.to_hist()).save(tmp_path / "old")  # as release 1.0 embedded it in its outputs
    assert (tmp_path / "old").read_bytes().startswith(b"fftjet-table 1")
    assert Table(path=tmp_path / "old").expected_scaling == shipped.expected_scaling


@pytest.mark.parametrize("keys", [{}, {"weight": "et", "coordinate": "rapidity"}], ids=str)
def test_the_command_learns_what_a_fuzzy_definition_gives_each_jet(command, keys):
    fuzzy = {"mode": "fuzzy", "background": {"name": "constant", "value": 3.0}, "min_pt": 10}
    fftjet.JetDefinition(**fuzzy, **keys).to_toml("d.toml")
    options = "--axes scale,radius,energy --pt 10 2000 1 --reach 0.8 0.8 --definition d.toml"
    command("learn-table", DATA / "ttbar.root", "-o", "t.table", *options.split())
    jets = fftjet.cluster(sample("ttbar"), "d.toml")
    want = [[ak.mean(jets.multiplicity)], [ak.mean(jets.scalar_pt)]]
    np.testing.assert_allclose(Table(path="t.table").integrals(), want, rtol=1e-4)


@pytest.mark.parametrize("change", [{"factor": 2}, {"power": -0.5}, {"width_power": -1}], ids=str)
def test_each_term_of_another_scaling_draws_a_warning(change):
    table = Table(Table(shipped="particles").to_hist(), scaling=fftjet.Scaling())
    fftjet.JetDefinition(membership=table, scaling={}, iteration={})
    with pytest.warns(fftjet.FFTJetWarning, match="not made for"):
        fftjet.JetDefinition(membership=table, scaling=change, iteration={})


def test_a_scaling_may_be_a_mapping_and_is_stored_in_format_2():
    frozen = Table(path=DATA / "formats/table-2.table")
    assert frozen == Table(path=DATA / "formats/table-1.table")
    assert frozen.expected_scaling == fftjet.Scaling(factor=2, power=-0.5)
    assert Table(**frozen.to_dict()).expected_scaling == frozen.expected_scaling
    assert Table(frozen.to_hist(), scaling={}).expected_scaling == fftjet.Scaling()


def test_a_plot_names_the_jets_of_each_slice():
    def labels(table):
        return [
            text.get_text()
            for text in table.plot().axes[-1 - ("eta" in table.axes)].get_legend().texts
        ]

    magnetic = Table(shipped="magnetic")
    assert labels(magnetic)[0] == f"jet pt = {magnetic.axes['scale'][-2:].prod() ** -0.5:.3g} GeV"
    assert labels(Table(shipped="particles"))[0].startswith("jet width = ")
