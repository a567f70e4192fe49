"""What must hold for any definition and any event."""

import awkward as ak
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import fftjet
from helpers import assert_alike, assert_conserved, assert_identical, event, flat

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
        "precision": st.just("double"),
        "iteration": st.sampled_from([None, {"max_passes": 3}]),
    }
).map(fftjet.JetDefinition.from_dict)
samples = SEEDS.map(lambda seed: fftjet.testing.toy_events(5, seed))


@given(definitions, samples, st.sampled_from(["single", "double"]))
def test_momentum_is_conserved(definition, events, precision):
    assert_conserved(fftjet.reconstruct(events, definition.replace(precision=precision)), events)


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
    assert_alike(
        fftjet.cluster(events[ak.argsort(keys)], definition), fftjet.cluster(events, definition)
    )


@given(definitions, samples, st.permutations(range(5)), st.integers(0, 5), st.integers(1, 4))
def test_event_order_chunks_and_threads_change_nothing(definition, events, order, cut, threads):
    definition = definition.replace(precision="single")
    chunks = [
        fftjet.cluster(part, definition, threads=threads)
        for part in (events[order][:cut], events[order][cut:])
    ]
    assert_identical(ak.concatenate(chunks), fftjet.cluster(events, definition)[order])


@given(definitions, samples, st.integers(-200, 200))
def test_a_rotation_by_whole_cells_rotates_the_jets(definition, events, cells):
    def turned(records):
        return ak.with_field(records, records.phi + cells * definition.grid.d_phi, "phi")

    assert_alike(
        fftjet.cluster(turned(events), definition), turned(fftjet.cluster(events, definition))
    )


@given(definitions, samples, st.floats(0.01, 0.99))
def test_collinear_splitting_changes_nothing(definition, events, share):
    parts = [
        ak.zip({"pt": events.pt * z, "eta": events.eta, "phi": events.phi, "mass": events.mass * z})
        for z in (share, 1 - share)
    ]
    assert_alike(
        fftjet.cluster(ak.concatenate(parts, axis=1), definition),
        fftjet.cluster(events, definition),
    )


@given(definitions, samples, st.floats(-6, 6), st.floats(-4, 4))
def test_an_infinitely_soft_particle_changes_no_jet(definition, events, eta, phi):
    with_soft = ak.concatenate([events[-1], event((1e-12, eta, phi))])
    assert_alike(fftjet.cluster(with_soft, definition), fftjet.cluster(events[-1], definition))
