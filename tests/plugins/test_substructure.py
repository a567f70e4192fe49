"""The standard observables against plain versions, closed forms and frozen values of FastJet."""

import itertools
import subprocess
import sys

import awkward as ak
import numpy as np
import pytest

import fftjet
from fftjet_substructure import Trimming, groom, lund_plane
from helpers import event, flat, sample

STANDARD = ["soft_drop", "n_subjettiness", "energy_correlators"]
ALL = [*STANDARD, "angularities", "wta_axis", "jet_charge"]
# From FastJet 3.5.2, for the jets of test_fastjets_values.
FASTJET = {
    "sd_mass": [2.0589502, 72.745965, 15.212139, 14.968658],
    "sd_pt": [318.7218, 591.61589, 489.52712, 380.34221],
    "sd_z": [0.11947703, 0.26415925, 0.35572888, 0.44588403],
    "sd_radius": [0.016780388, 0.24617173, 0.027281774, 0.046584301],
    "tau_1": [0.072818089, 0.11091496, 0.024034966, 0.047331704],
    "tau_2": [0.037865855, 0.041193022, 0.015351564, 0.033005039],
    "tau_3": [0.03081822, 0.032140259, 0.013507939, 0.028688251],
    "tau_4": [0.025428485, 0.027142421, 0.011475016, 0.024172158],
    "ecf_d2": [4.0663867, 2.1960251, 7.9660522, 3.5434175],
    "ecf_n2": [0.36328915, 0.31465426, 0.41605017, 0.4408407],
    "ecf_c2": [0.21272679, 0.15291675, 0.12036122, 0.10131446],
    "ecf_m2": [0.053416171, 0.06857845, 0.070417225, 0.12756805],
}


def spray(count, seed=0):
    """A jet of massive particles that lies across phi = pi."""
    rng = np.random.default_rng(seed)
    phi = fftjet.wrap_phi(rng.normal(3.1, 0.3, count))
    columns = 50 * rng.random(count) ** 5 + 0.1, rng.normal(1.5, 0.3, count), phi, rng.random(count)
    return event(*zip(*columns, strict=True))


SPRAYS = [spray(count, count) for count in (3, 4, 5, 6, 7, 8, 9, 12, 17, 30)]
JETS = ak.concatenate([jet[None] for jet in SPRAYS])


class Node:
    """A four-momentum, with the parts that it was made from, the harder first."""

    def __init__(self, momentum, parts=()):
        px, py, pz, energy = self.momentum = momentum
        self.pt, self.phi, self.parts = np.hypot(px, py), np.arctan2(py, px), parts
        self.y, self.mass = np.arctanh(pz / energy), abs(energy**2 - pz**2 - self.pt**2) ** 0.5

    def to(self, other):
        return np.hypot(self.y - other.y, fftjet.wrap_phi(self.phi - other.phi))


def nodes(jet):
    return [
        Node(np.array([pt * np.cos(phi), pt * np.sin(phi), pt * np.sinh(eta), energy]))
        for pt, eta, phi, mass in ak.to_numpy(jet).tolist()
        for energy in [np.hypot(pt * np.cosh(eta), mass)]
    ]


def subjets(jet, count, power=0, winner=False):
    """The generalised kt algorithm, by trying every pair at every step."""
    left = nodes(jet)
    while len(left) > count:
        pairs = itertools.combinations(sorted(left, key=lambda node: -node.pt), 2)
        a, b = min(pairs, key=lambda pair: pair[1].pt ** power * pair[0].to(pair[1]))
        joined = a.momentum * (1 + b.pt / a.pt) if winner else a.momentum + b.momentum
        left = [*(node for node in left if node not in (a, b)), Node(joined, (a, b))]
    return left


def primary(jet):
    """The joined nodes of the hardest branch, and the particle at its end."""
    branch = subjets(jet, 1)
    while branch[-1].parts:
        branch.append(branch[-1].parts[0])
    return branch


def observed(jets, name, **parameters):
    """An observable's fields as (jets, fields)."""
    found = fftjet.observe(jets, {"name": name, **parameters})
    return np.column_stack([flat(found[field]) for field in found.fields])


def test_fastjets_values():
    events = ak.concatenate([sample(name)[:2] for name in ("boosted_ww", "dijet")])
    hardest = ak.firsts(events[ak.argmax(events.pt, axis=1, keepdims=True)])
    near = np.hypot(events.eta - hardest.eta, fftjet.wrap_phi(events.phi - hardest.phi)) < 0.8
    found = fftjet.observe(events[near], STANDARD)
    assert set(found.fields) == set(FASTJET)
    for name, values in FASTJET.items():
        np.testing.assert_allclose(found[name], values, rtol=1e-6, err_msg=name)


@pytest.mark.parametrize(("z_cut", "beta"), [(0.1, 0), (0.4, 0), (0.5, 1.5), (0.1, -1), (0.6, 0)])
def test_soft_drop(z_cut, beta):
    def plain(jet):
        *joined, last = primary(jet)
        for node in joined:
            a, b = node.parts
            if (z := b.pt / (a.pt + b.pt)) > z_cut * (a.to(b) / 0.6) ** beta:
                return node.mass, node.pt, z, a.to(b)
        return last.mass, last.pt, 0, 0

    found = observed(JETS, "soft_drop", z_cut=z_cut, beta=beta, radius=0.6)
    np.testing.assert_allclose(found, list(map(plain, SPRAYS)), rtol=1e-7)


def test_the_lund_plane():
    for jet, found in zip(SPRAYS, lund_plane(JETS), strict=True):
        want = []
        for node in primary(jet)[:-1]:
            a, b = node.parts
            psi = np.arctan2(b.y - a.y, fftjet.wrap_phi(b.phi - a.phi))
            want.append((a.to(b), b.pt * a.to(b), b.pt / (a.pt + b.pt), node.mass, psi))
        np.testing.assert_allclose(ak.to_numpy(found).tolist(), want, rtol=1e-7)
    assert found.fields == ["delta", "kt", "z", "mass", "psi"]
    odd = ak.Array([[[], [{"pt": 5.0, "eta": 0.0, "phi": 0.0}], None], []])
    assert lund_plane(odd).to_list() == [[[], [], None], []]


def test_the_lund_plane_needs_no_code_beyond_that_which_fftjet_compile_makes():
    script = """if True:
        import fftjet, fftjet_substructure
        from fftjet._compiled import cache
        jets = fftjet.testing.toy_events(3)
        fftjet.observe(jets, "soft_drop")
        cache.Shelf.load = lambda shelf, *_: exit(shelf._name)
        fftjet_substructure.lund_plane(jets)
    """
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(("axes", "beta"), [("kt", 1), ("wta_kt", 0.5), ("kt", 2)])
def test_subjettiness_about_kt_axes(axes, beta):
    def plain(jet, n):
        found, parts = subjets(jet, n, 1, axes == "wta_kt"), nodes(jet)
        angles = [round(min(part.to(axis) for axis in found), 12) for part in parts]
        return np.average((np.array(angles) / 0.5) ** beta, weights=jet.pt)

    found = observed(JETS, "n_subjettiness", axes=axes, beta=beta, radius=0.5, count=5)
    want = [[plain(jet, n) for n in range(1, 6)] for jet in SPRAYS]
    np.testing.assert_allclose(found, want, atol=1e-8)


def test_one_pass_finds_the_centroid_or_the_median():
    line = event((30, 0, 0), (20, 0.2, 0), (25, 1, 0))[None]
    mean = (20 * 0.2 + 25) / 75
    variance = (20 * 0.2**2 + 25) / 75 - mean**2
    assert observed(line, "n_subjettiness", beta=2, radius=1)[0, 0] == pytest.approx(variance)
    about_median = (30 * 0.2 + 25 * 0.8) / 75
    assert observed(line, "n_subjettiness", radius=1)[0, 0] == pytest.approx(about_median, abs=1e-4)
    assert (
        observed(JETS, "n_subjettiness") <= observed(JETS, "n_subjettiness", axes="kt") + 1e-4
    ).all()


@pytest.mark.parametrize("beta", [1, 2, 0.5])
def test_energy_correlators(beta):
    def plain(jet):
        parts, z = nodes(jet), flat(jet.pt) / ak.sum(jet.pt)
        angle = np.array([[a.to(b) ** beta for a in parts] for b in parts])
        i, j, k = np.array(list(itertools.combinations(range(len(z)), 3))).T
        products = np.sort([angle[i, j], angle[j, k], angle[i, k]], axis=0).cumprod(axis=0)
        (one, two, three), e2 = products @ (z[i] * z[j] * z[k]), z @ angle @ z / 2
        return three / e2**2, three / e2**3, two / e2**2, one / e2

    found = observed(JETS, "energy_correlators", beta=beta)
    np.testing.assert_allclose(found, list(map(plain, SPRAYS)), rtol=1e-9)


def test_correlators_of_too_many_particles_are_close_and_say_so():
    jets = ak.concatenate([spray(300)[None], JETS])
    exact = observed(jets, "energy_correlators", max_constituents=300)
    with pytest.warns(fftjet.FFTJetWarning, match="more than 200.*Raise max_constituents"):
        reduced = observed(jets, "energy_correlators", max_constituents=200)
    np.testing.assert_allclose(reduced[0], exact[0], rtol=0.005)
    assert (reduced[0] != exact[0]).all()
    assert (reduced[1:] == exact[1:]).all()


@pytest.mark.parametrize("jet", [spray(5000), event(*[(1, 0.5, 1)] * 5000)], ids=["wide", "point"])
def test_five_thousand_particles(jet):
    with pytest.warns(fftjet.FFTJetWarning, match="approximate"):
        found = fftjet.observe(ak.with_field(jet, 1, "charge"), ALL)
    assert np.isfinite(list(found.to_list().values())).all()


@pytest.mark.parametrize(("axis", "kappa"), [("wta", 1), ("sum", 2), ("wta", 0)])
def test_angularities(axis, kappa):
    def plain(jet):
        (centre,), z = subjets(jet, 1, winner=axis == "wta"), flat(jet.pt) / ak.sum(jet.pt)
        angles = np.round([part.to(centre) for part in nodes(jet)], 12) / 0.4
        return [z**kappa @ angles**beta for beta in (0, 0.5, 2)]

    found = observed(JETS, "angularities", betas=[0, 0.5, 2], kappa=kappa, radius=0.4, axis=axis)
    np.testing.assert_allclose(found, list(map(plain, SPRAYS)), rtol=1e-7)
    names = fftjet.observe(JETS, "angularities").fields
    assert names == ["angularity_0p5", "angularity_1", "angularity_2"]


def test_the_winner_is_the_hardest_cluster_and_not_the_hardest_particle():
    jets = ak.Array([event((50, 0, 0), (30, 0.5, 0.1, 9), (29, 0.45, 0.1)).to_list(), []])
    assert observed(jets, "wta_axis").tolist() == [[0.5, 0.1], [0, 0]]


def test_jet_charge():
    jet = ak.with_field(event((64, 0, 0), (36, 0, 0), (0, 0, 0)), [1, -1, 1], "q")[None]
    found = [observed(jet, "jet_charge", kappa=k, charge="q")[0, 0] for k in (0, 0.5, 1)]
    assert found == pytest.approx([0, 0.2, 0.28])


def test_jets_of_few_particles_have_the_documented_values():
    jets = [[], [(50, 1, 2, 3)], [(30, 0, 0), (10, 0, 0.4)], [(5, 1, 2)] * 3, [(-5, 0, 0)]]
    jets = ak.with_field(ak.concatenate([event(*jet)[None] for jet in jets]), 1, "charge")
    none, one, two, point, negative = fftjet.observe(jets, ALL).to_list()

    def not_zero(values):
        return {name: value for name, value in values.items() if abs(value) > 1e-6}

    assert not_zero(none) == {}
    assert not_zero(negative).keys() <= {"wta_phi"}
    alone = {"sd_mass": 3, "sd_pt": 50, "wta_eta": 1, "wta_phi": 2, "jet_charge": 1}
    assert not_zero(one) == pytest.approx(alone)
    mass = 2 * np.sqrt(300) * np.sin(0.2)
    assert [two[f"sd_{name}"] for name in ("mass", "z", "radius")] == pytest.approx(
        [mass, 0.25, 0.4]
    )
    assert two["tau_1"] == pytest.approx(0.125, abs=1e-3)
    assert not any(
        value for name, value in two.items() if name[:3] == "ecf" or "tau_1" < name < "u"
    )
    assert not_zero(point).keys() == {"sd_pt", "sd_z", "wta_eta", "wta_phi", "jet_charge"}


@pytest.mark.parametrize("beta", [0.5, 1, 2])
def test_directions_that_differ_by_rounding_have_no_correlators(beta):
    rng = np.random.default_rng(0)
    momenta = rng.uniform(1, 50, (40, 5)) * rng.normal(size=(3, 40, 1))
    jets = ak.zip(dict(zip(("px", "py", "pz"), map(ak.from_regular, momenta), strict=True)))
    assert not observed(jets, "energy_correlators", beta=beta).any()


@pytest.mark.parametrize("factor", [1e-40, 1e40])
def test_the_scale_of_the_momenta_does_not_matter(factor):
    names = ["n_subjettiness", "energy_correlators", "angularities", "wta_axis"]
    scaled, plain = (fftjet.observe(JETS, names, weights=w) for w in (factor, None))
    for name in plain.fields:
        np.testing.assert_allclose(scaled[name], plain[name], rtol=1e-6, atol=1e-6, err_msg=name)


def test_momenta_that_cancel_or_lie_along_the_beam_give_no_nan():
    jets = [[(5, 0, 0), (5, 0, np.pi), (1, 3, 1)], [(1, 99, 0), (1, 99.1, 0), (1e-200, -300, 0, 1)]]
    jets += [[(1e-300, 0, 0), (1e-300, 0.1, 0), (1e-300, 0, 0.1)], [(5, 0, 0), (5, 0, np.pi)]]
    jets = ak.with_field(ak.concatenate([event(*jet)[None] for jet in jets]), 1, "charge")
    fftjet.observe(jets, [*ALL, {"name": "angularities", "axis": "sum", "suffix": "_sum"}])
    assert np.isfinite(flat(lund_plane(jets))).all()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"name": "soft_drop", "suffix": "-b"}, "suffix.*letters"),
        ({"name": "n_subjettiness", "beta": 0.5}, "beta.*wta_kt"),
        ({"name": "angularities", "betas": [1, 1.0]}, "betas.*same"),
        ({"name": "energy_correlators", "max_constituents": 2}, "max_constituents"),
    ],
)
def test_a_wrong_parameter_is_refused(given, message):
    with pytest.raises(fftjet.DefinitionError, match=message):
        fftjet.JetDefinition(observables=[given])


def leaves(node):
    return [leaf for part in node.parts for leaf in leaves(part)] or [node]


@pytest.mark.parametrize("z_cut", [0, 0.1, 0.3, 0.6])
def test_soft_drop_keeps_the_particles_of_the_first_splitting_that_passes(z_cut):
    kept = JETS[groom(JETS, {"name": "soft_drop", "z_cut": z_cut})]
    for jet, found in zip(SPRAYS, kept, strict=True):
        left = next(
            node
            for node in primary(jet)
            if not node.parts or node.parts[1].pt > z_cut * sum(part.pt for part in node.parts)
        )
        assert sorted(found.pt) == pytest.approx(sorted(leaf.pt for leaf in leaves(left)))


def test_trimming_keeps_soft_particles_only_in_hard_subjets():
    jet = event((90, 0, 3.1), (3, 0.5, 3.1), (1, 0.1, -3.1), (3, -0.5, 3), (3, -0.55, 3))
    jets = ak.concatenate([jet[None], jet[None][:, :0], jet[None][:, 1:2]])
    assert groom(jets, "trimming").tolist() == [[True, False, True, True, True], [], [True]]
    assert groom(jets, Trimming(f_cut=0.07))[0].tolist() == [True, False, True, False, False]
    whole = Node(sum(node.momentum for node in nodes(jet[[0, 2, 3, 4]])))
    expected = [[whole.mass, whole.pt], [0, 0], [0, 3]]
    np.testing.assert_allclose(observed(jets, "trimming"), expected, atol=1e-6)
    assert not observed(jets[:1], "trimming", f_cut=1).any()


@pytest.mark.parametrize("name", [*ALL, "trimming"])
def test_an_observable_with_groom_is_that_of_the_groomed_jet(name):
    jets = ak.with_field(JETS, ak.local_index(JETS) % 3 - 1, "charge")
    trimmed = jets[groom(jets, "trimming")]
    both = trimmed[groom(trimmed, "soft_drop")]
    assert ak.count(both.pt) < ak.count(trimmed.pt) < ak.count(jets.pt)
    for groomer, left in (
        ("trimming", trimmed),
        ({"name": "soft_drop", "groom": "trimming"}, both),
    ):
        np.testing.assert_allclose(observed(jets, name, groom=groomer), observed(left, name))


def test_groom_keeps_the_shape_of_its_input_and_respects_weights():
    jet = event((50, 0, 0), (40, 0.3, 0), (1, 0.7, 0), (30, 0, 0.3)).tolist()
    events = ak.Array([[[None, *jet], None, []], []])
    assert groom(events).tolist() == [[[False, True, True, False, True], None, []], []]
    assert groom(ak.Array(jet), weights=[1, 0, 20, -1]).tolist() == [True, False, True, False]
    assert groom(JETS[:0]).tolist() == []


def test_groom_is_stored_printed_and_checked():
    given = {"name": "wta_axis", "groom": {"name": "trimming", "f_cut": 0.1}}
    made = fftjet.JetDefinition(observables=[given])
    assert fftjet.JetDefinition.from_dict(made.to_dict()) == made
    assert made.to_dict()["format"] == 3
    assert '"groom": {"name": "trimming", "f_cut": 0.1}' in repr(made)
    for wrong in ("softdrop", "wta_axis", True, {"z_cut": 0.1}):
        with pytest.raises(fftjet.DefinitionError, match=r"groom = .*'soft_drop' or 'trimming'"):
            fftjet.JetDefinition(observables={"name": "wta_axis", "groom": wrong})
