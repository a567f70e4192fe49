"""What must hold for any definition and any event."""

import dataclasses

import awkward as ak
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import fftjet
from fftjet_recombination import FourVector
from helpers import (
    assert_alike,
    assert_conserved,
    assert_identical,
    cartesian,
    event,
    flat,
    really_threaded,
)

WEIGHTINGS = ("flow", "flow_2", "puppi", "soft_killer")
SEEDS = st.integers(0, 2**32)


def named(name, **parameters):
    return st.fixed_dictionaries({"name": st.just(name), **parameters})


sizes = st.floats(0.2, 1.2)
definitions = st.fixed_dictionaries(
    {
        "scales": st.sampled_from([0.1, 0.25, [0.4, 0.2, 0.1]]),
        "grid": st.fixed_dictionaries(
            {
                "n_eta": st.sampled_from([41, 104]),
                "n_phi": st.sampled_from([31, 64, 100]),
                "fill": st.sampled_from(["linear", "nearest"]),
                "phi_offset": st.floats(-7, 7),
            }
        ),
        "kernel": st.sampled_from(["discrete_gaussian", "gaussian", "huber"]),
        "selector": st.sampled_from(["most_stable", "per_jet", {"name": "n_jets", "count": 3}]),
        "membership": named("elliptical_cone", eta_radius=sizes, phi_radius=sizes)
        | named("gaussian", eta_width=sizes, phi_width=sizes),
        "background": named("constant", value=st.sampled_from([0, 1e-8, 0.1])),
        "mode": st.sampled_from(["crisp", "fuzzy"]),
        "coordinate": st.sampled_from(["eta", "rapidity"]),
        "weight": st.sampled_from(["pt", "et"]),
        "min_pt": st.sampled_from([0, 30]),
        "precision": st.sampled_from(["single", "double"]),
        "iteration": st.sampled_from([None, {"max_passes": 3}]),
    }
).map(fftjet.JetDefinition.from_dict)
samples = SEEDS.map(lambda seed: fftjet.testing.toy_events(5, seed))


@st.composite
def any_samples(draw):
    """In either precision, with the fields that weightings and observables read."""
    events = ak.values_astype(draw(samples), draw(st.sampled_from([np.float32, np.float64])))
    events["charge"] = ak.local_index(events) % 3 - 1
    return ak.with_field(
        events, events.charge * ak.where(events.pt > 3, events.charge, 1), "origin"
    )


def assert_same_jets(got, want, definition):
    """A grid in single precision places a peak, and so an edge, only to about 1e-5."""
    assert_alike(got, want, 1e-6 if definition.precision == "double" else 1e-4)


@given(definitions, samples)
def test_momentum_is_conserved(definition, events):
    assert_conserved(fftjet.reconstruct(events, definition), events)


@given(definitions, samples)
def test_fuzzy_weights_sum_to_one_where_no_background_competes(definition, events):
    definition = definition.replace(
        mode="fuzzy", background={"name": "constant", "value": 0}, min_pt=0
    )
    listed = fftjet.reconstruct(events[-1], definition).constituents
    totals = np.bincount(flat(listed["index"]).astype(int), flat(listed.weight))
    np.testing.assert_allclose(totals[totals > 0], 1, rtol=1e-12)


@given(definitions, samples, SEEDS)
def test_the_order_of_particles_changes_only_rounding(definition, events, seed):
    keys = ak.unflatten(np.random.default_rng(seed).random(ak.count(events.pt)), ak.num(events))
    shuffled = fftjet.cluster(events[ak.argsort(keys)], definition)
    assert_same_jets(shuffled, fftjet.cluster(events, definition), definition)


@st.composite
def any_definitions(draw):
    """Every key at once, with only the combinations that a definition refuses left out."""

    def one_of(*values):
        return draw(st.sampled_from(values))

    definition = draw(definitions)
    pileup, several = one_of(False, True), len(definition.scales) > 1
    merging = {"max_passes": 4, "axis": "momentum", "merge_within": 0.4, "growth": [0.8]}
    iteration = one_of(None, {"max_passes": 3}, {"max_passes": 4, "max_shift": 0.1}, merging)
    scaling = one_of(None, {"factor": 40, "min": 0.2, "max": 0.6}, {"power": 0, "factor": 0.5})
    if scaling and iteration and one_of(False, True):
        scaling = scaling | {"width_power": 0.2}
    if scaling and several:
        scaling = scaling | {"estimate": one_of(None, "pt_extrapolated")}
    prongs = {"name": "n_prong", "keep_unresolved": True, "merge": one_of(True, False)}
    shapes = (
        {"name": "epanechnikov", "radius": 1.5, "scale_power": 1},
        {"name": "huber", "width": 0.1},
        "inverse_square",
    )
    keys = {
        "grid": dataclasses.replace(definition.grid, power=1 if pileup else one_of(1, 0.7)),
        "peaks": {
            "min_pt": one_of(2, 10),
            "min_significance": pileup * one_of(0, 2),
            "keep_unfitted": one_of(None, True),
        },
        "tree": {"max_distance": one_of(None, 0.5), "refine": one_of(None, 0.3)},
        "distance": one_of("eta_phi", {"name": "eta_dependent", "eta": [0, 3], "ratios": [1, 2]}),
        "selector": one_of(definition.selector, "blob", prongs),
        "membership": one_of(definition.membership, *shapes),
        "background": "pileup"
        if pileup
        else one_of(definition.background, "gaussian_noise", by_event),
        "recombination": one_of(
            "four_vector", "centroid", "area_subtracted" if pileup else "precluster"
        ),
        "scaling": scaling,
        "iteration": iteration,
        "prior_power": one_of(None, 1),
        "unexplained_below": one_of(0, 1e-3),
        "area": one_of(False, True),
        "precision": one_of("rough", "single", "double"),
        "rounds": one_of(None, 2, {"count": 3, "crowd": 2}),
        "weighting": one_of(None, by_pt, *({"name": n, "tracks": "origin"} for n in WEIGHTINGS)),
        "observables": one_of(None, "jet_charge", ["soft_drop", "angularities"]),
    }
    drawn = keys.keys() | {"scales", "kernel", "mode", "coordinate", "weight", "min_pt"}
    assert drawn | {"algorithm"} == {field.name for field in dataclasses.fields(definition)}
    if algorithm := one_of(None, None, None, "anti_kt", "kt"):
        kept = "weighting", "observables", "area", "recombination", *["background"] * pileup
        keys = {key: keys[key] for key in kept} | {"min_pt": definition.min_pt}
        return fftjet.JetDefinition(algorithm={"name": algorithm, "radius": 0.6}, **keys)
    return definition.replace(**keys)


def by_pt(deposits, smooth):
    return deposits["energy"] / (1 + deposits["energy"]) * (deposits["energy"] > 0.1)


def by_event(deposits):
    return 1e-4 * ak.sum(deposits["energy"], axis=1)


@given(any_definitions(), any_samples(), st.permutations(range(5)), st.integers(0, 5))
def test_event_order_chunks_and_threads_change_nothing(definition, events, order, cut):
    jets = fftjet.cluster(events, definition)
    chunks = [
        fftjet.cluster(part, definition) for part in (events[order][:cut], events[order][cut:])
    ]
    assert_identical(ak.concatenate(chunks), jets[order])
    with really_threaded():
        assert_identical(fftjet.cluster(events, definition, threads=2), jets)


@given(any_definitions(), any_samples())
def test_jets_are_the_sums_of_their_constituents_and_the_rest_is_unclustered(definition, events):
    result = fftjet.reconstruct(events, definition)
    assert_identical(result.jets, fftjet.cluster(events, definition))
    assert all(np.isfinite(flat(result.jets[name])).all() for name in ("pt", "mass", "fuzziness"))
    given, exact = cartesian(events), ak.values_astype(events, float)
    given["e"] = exact.pt if definition.weight == "pt" else given.E / np.cosh(exact.eta)
    parts, weight = fftjet.constituents(given, result), result.constituents.weight
    assert ak.all((weight > 0) & (weight <= 1 + 1e-6))
    summed = {"scalar_pt": "e"} | (
        {"px": "px", "E": "E"} if definition.recombination == FourVector() else {}
    )
    for field, name in summed.items():
        sums = ak.sum(parts[name] * weight, axis=2)
        np.testing.assert_allclose(flat(getattr(result.jets, field)), flat(sums), atol=1e-7)
        rest = (
            ak.sum(given[name], axis=1) - ak.sum(sums, axis=1) - getattr(result.subtracted, field)
        )
        np.testing.assert_allclose(flat(getattr(result.unclustered, field)), flat(rest), atol=1e-7)


@given(definitions, samples, st.integers(-200, 200))
def test_a_rotation_by_whole_cells_rotates_the_jets(definition, events, cells):
    def turned(records):
        return ak.with_field(records, records.phi + cells * definition.grid.d_phi, "phi")

    jets = fftjet.cluster(events, definition)
    assert_same_jets(fftjet.cluster(turned(events), definition), turned(jets), definition)


@given(definitions, samples, st.floats(0.01, 0.99))
def test_collinear_splitting_changes_nothing(definition, events, share):
    parts = [
        ak.zip({"pt": events.pt * z, "eta": events.eta, "phi": events.phi, "mass": events.mass * z})
        for z in (share, 1 - share)
    ]
    split = fftjet.cluster(ak.concatenate(parts, axis=1), definition)
    assert_same_jets(split, fftjet.cluster(events, definition), definition)


@given(definitions, samples, st.floats(-6, 6), st.floats(-4, 4))
def test_an_infinitely_soft_particle_changes_no_jet(definition, events, eta, phi):
    with_soft = ak.concatenate([events[-1], event((1e-12, eta, phi))])
    jets = fftjet.cluster(events[-1], definition)
    assert_same_jets(fftjet.cluster(with_soft, definition), jets, definition)
