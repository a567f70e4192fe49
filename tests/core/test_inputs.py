"""Events in the forms in which people hold them."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import awkward as ak
import numpy as np
import pytest
import vector

import fftjet
from helpers import (
    assert_alike,
    assert_conserved,
    assert_identical,
    cartesian,
    event,
    flat,
    really_threaded,
)

ODD = np.arange(12) % 2 == 1
RESHAPINGS = {
    "tail": lambda a: a[5:],
    "reversed": lambda a: a[::-1],
    "repeated": lambda a: a[[3, 3, 0, 11]],
    "cut": lambda a: a[ODD],
    "none": lambda a: a[:0],
    "one event": lambda a: a[3],
    "masked": lambda a: ak.mask(a, ODD),
    "masked and cut": lambda a: ak.mask(a, ODD)[3:][::-1],
    "all masked": lambda a: ak.mask(a, ODD & ~ODD),
    "bit masked": lambda a: ak.Array(ak.mask(a, ODD).layout.to_BitMaskedArray(True, True)),
    "unmasked": lambda a: ak.Array(ak.contents.UnmaskedArray(a.layout)),
    "indexed": lambda a: ak.Array(ak.contents.IndexedArray(ak.index.Index64([7, 2]), a.layout)),
    "nested": lambda a: ak.unflatten(a, [5, 0, 7]),
    "nested and masked": lambda a: ak.mask(
        ak.unflatten(ak.mask(a, ODD), [5, 0, 7]), [False, True, True]
    ),
    "regular": lambda a: ak.to_regular(ak.unflatten(a, 4), axis=1),
}


@pytest.mark.parametrize("reshape", RESHAPINGS.values(), ids=RESHAPINGS)
def test_selecting_events_commutes_with_clustering(events, jets, reshape):
    assert_identical(fftjet.cluster(reshape(events)), reshape(jets))
    result = fftjet.reconstruct(reshape(events))
    assert_identical(result.jets, reshape(jets))
    pt = fftjet.constituents(reshape(events), result).pt
    np.testing.assert_allclose(flat(ak.sum(pt, axis=-1)), flat(result.jets.scalar_pt), rtol=1e-5)
    again = fftjet.recombine(reshape(events), fftjet.select(result.tree))
    assert_identical(again.jets, result.jets)


def test_empty_events_give_no_jets_but_the_usual_fields(events, jets):
    for empty in (events[:, :0], ak.Array([[], []]), [[]]):
        found = fftjet.cluster(empty)
        assert (found.fields, ak.count(found.pt), len(found)) == (jets.fields, 0, len(empty))


def test_none_particles_are_skipped_and_the_rest_keep_their_indices(events):
    hard = events.pt > 1
    masked, cut = fftjet.reconstruct(ak.mask(events, hard)), fftjet.reconstruct(events[hard])
    assert_identical(masked.jets, cut.jets)
    assert_identical(fftjet.constituents(events, masked), fftjet.constituents(events[hard], cut))
    assert_identical(
        fftjet.cluster(ak.with_field(events, ak.mask(events.eta, hard), "eta")), cut.jets
    )


def test_constituents_are_valid_after_a_cut_on_the_jets(events):
    result = fftjet.reconstruct(events, {"min_pt": 40})
    assert not ak.validity_error(result)
    assert ak.min(result.jets.pt) >= 40
    assert ak.all(ak.flatten(result.constituents["index"], axis=2) < ak.num(events))
    assert_conserved(result, events)


def test_constituents_keep_the_users_fields_and_behaviour(events):
    own = ak.with_name(ak.with_field(events, ak.local_index(events), "tag"), "Momentum4D")
    result = fftjet.reconstruct(own)
    parts = fftjet.constituents(own, result)
    assert_identical(parts.tag, result.constituents["index"])
    np.testing.assert_allclose(flat(ak.sum(parts.px, axis=-1)), flat(result.jets.px), atol=1e-3)
    with pytest.raises(fftjet.InputError, match="not the clustered ones"):
        fftjet.constituents(own[:, :3], result)


AZIMUTHAL = [("x", "y"), ("px", "py"), ("rho", "phi"), ("pt", "phi")]


@pytest.mark.parametrize("temporal", ["t", "E", "e", "energy", "tau", "M", "m", "mass"])
@pytest.mark.parametrize("longitudinal", ["z", "pz", "theta", "eta", "rapidity"])
def test_every_spelling(events, jets, longitudinal, temporal):
    vectors = vector.Array(ak.values_astype(events[:2], float))
    for azimuthal in AZIMUTHAL:
        names = (*azimuthal, longitudinal, temporal)
        spelt = ak.zip({name: getattr(vectors, name) for name in names})
        assert_alike(fftjet.cluster(spelt), jets[:2], 1e-5, ("pt", "eta", "phi", "mass"))


def test_other_cases_and_containers(events, jets):
    p = cartesian(events)
    forms = [
        ak.zip(dict(zip(("PT", "Eta", "Phi", "Mass"), ak.unzip(events), strict=True))),
        ak.zip({"momentum": ak.zip({"x": p.px, "y": p.py, "z": p.pz}), "energy": p.E}),
        {name: events[name] for name in events.fields},
        ak.zip({name: events[name] for name in events.fields}, depth_limit=1),
        vector.zip({name: events[name] for name in events.fields}),
        events.to_list(),
        ak.concatenate(
            [ak.with_field(events[:, :9], 1, "a"), ak.with_field(events[:, 9:], 1, "b")], axis=1
        ),
    ]
    for form in forms:
        assert_alike(fftjet.cluster(form), jets)


def test_numpy_structured_and_padded_arrays(events, jets):
    columns = [
        ak.fill_none(ak.pad_none(events[k], 900, clip=True), 0).to_numpy() for k in events.fields
    ]
    structured = np.rec.fromarrays(columns, names=events.fields)
    swapped = structured.astype(structured.dtype.newbyteorder())
    for form in (structured, swapped, fftjet.from_padded(np.stack(columns, -1), "pt,eta,phi,mass")):
        assert_identical(fftjet.cluster(form), jets)
    assert_identical(
        fftjet.cluster(vector.array({k: events[0][k].to_numpy() for k in events.fields})), jets[0]
    )
    with pytest.raises(fftjet.InputError, match="from_padded"):
        fftjet.cluster(np.stack(columns, -1))


@pytest.mark.parametrize("dtype", [np.int16, np.int64, np.float16, np.float32, np.float64])
def test_column_types(dtype):
    columns = {"pt": [50, 20], "eta": [1, -2], "phi": [0, 3]}
    jets = fftjet.cluster({name: np.array(values, dtype) for name, values in columns.items()})
    assert_alike(jets, ak.zip(columns | {"mass": [0, 0]}), 1e-12, ("pt", "eta", "phi", "mass"))


def test_padding_changes_no_jet_even_with_an_undefined_direction():
    real = (50, 1, 0)
    padded = event((0, np.inf, 0), real, (0, np.nan, np.nan), (0, 1, 0, 5))
    assert_identical(fftjet.cluster(padded), fftjet.cluster(event(real)))
    assert fftjet.reconstruct(padded).constituents["index"].to_list() == [[1]]


def test_a_particle_along_the_beam_is_unclustered():
    result = fftjet.reconstruct(
        {"px": [50.0, 0], "py": [0.0, 0], "pz": [0.0, 900], "E": [50.0, 900]}
    )
    assert result.jets.E.to_list() == pytest.approx([50])
    assert (result.unclustered.pz, result.unclustered.E) == (900, 900)


@pytest.mark.parametrize("field", ["pt", "eta", "phi", "mass"])
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_numbers_that_are_not_finite(events, field, value):
    spot = (ak.local_index(events) == 4) & (np.arange(12) == 7)
    spoilt = ak.with_field(events, ak.where(spot, value, events[field]), field)
    with pytest.raises(fftjet.InputError, match=f"event 7, particle 4: {field} is {value}"):
        fftjet.cluster(ak.mask(ak.mask(spoilt, ak.local_index(events) != 1), ODD))
    with pytest.raises(fftjet.InputError, match=r"event \(2, 2\), particle 4"):
        fftjet.cluster(ak.unflatten(spoilt, [5, 0, 7]))
    assert_identical(fftjet.cluster(spoilt, invalid="drop"), fftjet.cluster(events[~spot]))


def test_a_heavy_forward_jet_reports_pseudorapidity_in_either_coordinate():
    rapidity = np.arcsinh(30 * np.sinh(3) / np.hypot(30, 80))
    for coordinate, place in (("eta", 3), ("rapidity", rapidity)):
        (jet,) = fftjet.cluster(event((30, 3, 1, 80)), {"coordinate": coordinate})
        assert (jet.eta, jet.rapidity, jet.mass) == pytest.approx((3, rapidity, 80))
        assert jet.precluster_eta == pytest.approx(place, abs=0.01)


def test_transverse_energy_as_the_weight():
    (jet,) = fftjet.cluster(event((30, 1, 1, 40)), {"weight": "et"})
    assert (jet.pt, jet.scalar_pt) == pytest.approx((30, jet.Et))


def test_forward_single_precision_particles_keep_their_eta():
    given = ak.values_astype(cartesian(event((20, 9, 1))), np.float32)
    (jet,) = fftjet.cluster(given, {"grid": {"eta_min": 0, "eta_max": 10}})
    assert jet.eta == pytest.approx(9, abs=1e-6)
    assert jet.mass >= 0


def test_rounded_masses_and_cancelled_momenta_give_no_nan():
    assert fftjet.cluster(event((20, 1, 1, -1e-4))).mass.to_list() == [0]
    assert fftjet.cluster(
        {"px": [3.0, 27], "py": [4.0, 36], "pz": [0.0, 0], "E": [4.99, 44.9]}
    ).mass.to_list() == [0]
    opposed = {"px": [20.0, -20], "py": [0.0, 0], "pz": [0.0, 0]}
    wide = {"membership": {"name": "elliptical_cone", "phi_radius": 9}}
    result = fftjet.recombine(opposed, {"eta": [0.0], "phi": [1.5]}, wide)
    assert np.isfinite([*result.jets.eta, *result.jets.mass]).all()
    assert ak.sum(result.jets.mass) + result.unclustered.E == pytest.approx(40)


def test_mass_wins_over_energy():
    given = {"pt": [50.0], "eta": [0.0], "phi": [0.0], "mass": [10.0], "energy": [999.0]}
    assert fftjet.cluster(given).mass.to_list() == pytest.approx([10])


@pytest.mark.parametrize(
    ("particles", "message"),
    [
        ({"pt": [1.0], "eta": [1.0]}, "lack phi; they have pt, eta"),
        ({"pt": [1.0], "phi": [1.0], "y": [1.0]}, "lack eta.*rapidity"),
        ({"et": [1.0], "eta": [1.0], "phi": [1.0], "mass": [1.0]}, "lack pt"),
        ({"pt": ["a"], "eta": [1.0], "phi": [1.0]}, "pt must hold real numbers"),
        ({"pt": [1j], "eta": [1.0], "phi": [1.0]}, "pt must hold real numbers"),
        ({"pt": [[1.0]], "eta": [[1.0, 2.0]], "phi": [[1.0]]}, "same number of entries"),
        ([[1.0, 2.0]], "no fields"),
        ({"pt": 1.0, "eta": 1.0, "phi": 1.0}, "one particle"),
        (ak.concatenate([ak.Array([{"pt": 1}]), ak.Array([{"px": 1}])]), "several kinds"),
        ("events.root", "fftjet.files.read"),
        (None, "expected an awkward"),
    ],
)
def test_unusable_input_is_explained(particles, message):
    with pytest.raises(fftjet.InputError, match=message):
        fftjet.cluster(particles)


def test_input_is_never_changed(events):
    given = ak.with_field(ak.values_astype(events, float), events.phi + np.float64(7), "phi")
    before = given.to_list()
    fftjet.reconstruct(given, weights="mass")
    assert given.to_list() == before


def test_only_kinematic_columns_of_lazy_events_are_read(events, jets):
    form, length, buffers = ak.to_buffers(ak.with_field(events, events.pt, "other"))
    read = []
    lazy = {key: lambda key=key: read.append(key) or buffers[key] for key in buffers}
    assert_identical(fftjet.cluster(ak.from_buffers(form, length, lazy)[3:][::2]), jets[3:][::2])
    assert len(read) == len(buffers) - 1
    assert f"{form.content.content('other').form_key}-data" not in read


def test_results_and_what_is_derived_from_them_pickle(events, jets, python, tmp_path):
    for value in (
        jets,
        jets.px,
        jets[jets.pt > 30],
        ak.concatenate([jets, jets]),
        jets[:, 0] + jets[:, 1],
    ):
        assert_identical(pickle.loads(pickle.dumps(value)), value)
    (tmp_path / "result").write_bytes(pickle.dumps(fftjet.reconstruct(events)))
    printed = python("import pickle; print(pickle.load(open('result', 'rb')).jets.px[0, 0])")
    assert float(printed) == jets.px[0, 0]


@pytest.mark.parametrize("kernel", ["discrete_gaussian", "gaussian"])
def test_threads_change_nothing(events, kernel):
    many, definition = events[np.arange(480) % 12], fftjet.JetDefinition(kernel=kernel)
    alone = fftjet.cluster(many, definition)
    assert_identical(alone[-12:], alone[:12])
    with really_threaded():
        assert_identical(fftjet.cluster(many, definition, threads=3), alone)
    with ThreadPoolExecutor(4) as pool:
        for got in pool.map(fftjet.cluster, [many] * 8, [definition] * 8):
            assert ak.array_equal(got, alone)


@pytest.mark.parametrize("threads", [0, -1, 1.5, "2", 10**6])
def test_a_wrong_thread_count_is_refused(events, threads):
    with pytest.raises(fftjet.InputError, match="threads"):
        fftjet.cluster(events, threads=threads)


def test_weights_scale_the_four_momenta(events):
    weights = np.cos(events.phi) ** 2 * (events.pt > 0.5)
    scaled = ak.values_astype(events, float)
    scaled["pt"], scaled["mass"] = scaled.pt * weights, scaled.mass * weights
    result = fftjet.reconstruct(ak.with_field(events, weights, "puppi"), weights="puppi")
    assert_alike(result.jets, fftjet.cluster(scaled), fields=("pt", "eta", "mass"))
    assert_identical(fftjet.cluster(events, weights=weights), result.jets)
    assert_conserved(result, events)
    shares = result.constituents.weight * fftjet.constituents(events, result).pt
    np.testing.assert_allclose(flat(ak.sum(shares, axis=-1)), flat(result.jets.scalar_pt))
    assert_identical(
        fftjet.cluster(events, weights=events.pt > 1), fftjet.cluster(events[events.pt > 1])
    )


def test_wrong_weights_are_refused(events):
    with pytest.raises(fftjet.InputError, match="Did you mean 'mass'"):
        fftjet.cluster(events, weights="mas")
    with pytest.raises(fftjet.InputError, match="particles' shape"):
        fftjet.cluster(events, weights=events.pt[:, :3])
    with pytest.raises(fftjet.InputError, match="weight is nan"):
        fftjet.cluster(events, weights=events.pt * np.nan)


def test_one_weight_per_event_is_refused_and_a_single_number_is_not(events, jets):
    square = ak.to_regular(events[:, :12])
    for particles in (events, square):
        for weights in (np.ones(12), ak.Array([2.0] * 12)):
            with pytest.raises(fftjet.InputError, match="one number per event"):
                fftjet.cluster(particles, weights=weights)
        with pytest.raises(fftjet.InputError, match="particles' shape"):
            fftjet.cluster(particles, weights=np.ones((12, 1)))
    assert_identical(fftjet.cluster(square, weights=np.ones((12, 12))), fftjet.cluster(square))
    assert fftjet.cluster(events, weights=2.0).pt[0, 0] == pytest.approx(2 * jets.pt[0, 0])
