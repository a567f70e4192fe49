"""Contract tests for plugin authors, which fftjet's own plugins pass too.

Each function takes a component as a definition would: a name, a mapping or an object. It returns
nothing, or raises ``AssertionError`` or :class:`PluginError` with the rule that was broken. Call
them from any test runner.
"""

from __future__ import annotations

import contextlib
import pickle
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import awkward as ak
import numpy as np

from ._api import cluster, observe, particle_weights, reconstruct, smooth
from ._base.columns import Array, Rows, wrap_phi
from ._definition.forms import Definition, as_definition
from ._definition.jet_definition import JetDefinition
from ._definition.resolved import fields_of
from ._definition.settings import Grid
from ._particles.forms import from_padded
from ._tree.search import Search
from .hooks._capabilities import (
    ExpectsScaling,
    HasNeeds,
    HasReach,
    IsElliptical,
    capability,
    names_of,
)
from .hooks._components import component
from .hooks._faults import returned

__all__ = [
    "check_algorithm",
    "check_background",
    "check_definition",
    "check_distance",
    "check_kernel",
    "check_membership",
    "check_observable",
    "check_recombination",
    "check_selector",
    "check_weighting",
    "toy_events",
]

_TREE = {"min": 0.08, "max": 0.6, "count": 12}


def toy_events(count: int = 6, seed: int = 0) -> ak.Array:
    """Events of a few jets over soft particles, after an empty event and one of one particle."""
    rng = np.random.default_rng(seed)
    events = [np.empty((4, 0)), np.array([[50.0], [0.3], [3.1], [0.0]])]
    for _ in range(count - 2):
        parts = [
            [rng.exponential(0.5, 150), rng.uniform(-4, 4, 150), rng.uniform(-3.14, 3.14, 150)]
        ]
        for pt in rng.uniform(20, 300, rng.integers(2, 6)):
            eta, phi = rng.normal(rng.uniform(-1, 1, (2, 1)) * [[2], [3.14]], 0.07, (2, 15))
            parts.append([pt * rng.dirichlet(np.ones(15)), eta, wrap_phi(phi)])
        kinematics = np.concatenate(parts, axis=1)
        events.append(np.vstack([kinematics, np.full(kinematics.shape[1], 0.14)]))
    columns = dict(
        zip(("pt", "eta", "phi", "mass"), np.concatenate(events[:count], 1), strict=True)
    )
    return ak.unflatten(ak.zip(columns), [event.shape[1] for event in events[:count]])


def _require(holds: Any, subject: object, rule: str) -> None:
    if not holds:
        raise AssertionError(f"{subject!r}: {rule}")


def _through_pickle(subject: Any) -> Any:
    try:
        return pickle.loads(pickle.dumps(subject))
    except Exception as error:
        raise AssertionError(f"{subject!r}: it must pickle, to reach a worker: {error}") from error


def check_definition(definition: Definition, events: ak.Array | None = None) -> None:
    """A whole definition, or a preset by name, on ``events`` or on :func:`toy_events`.

    It must pickle before and after use, cope with empty events and with none, give valid arrays
    of finite jets, and give each event the same jets whatever its neighbours. A field that it
    reads and the events lack is set to 1.
    """
    made, events = as_definition(definition), toy_events() if events is None else events
    for name in set(made.fields) - set(events.fields):
        events = ak.with_field(events, 1.0, name)
    subject = made if isinstance(definition, JetDefinition) else definition
    unused = _through_pickle(made)
    result = reconstruct(events, made)
    jets = result["jets"]
    _require(not ak.validity_error(result), subject, "its result must be a valid array")
    for name in ("pt", "eta", "phi", "mass"):
        _require(ak.all(np.isfinite(jets[name])), subject, f"its jets' {name} must be finite")
    for copy in (unused, _through_pickle(made)):
        _require(
            _same(cluster(events, copy), jets), subject, "a pickled copy must give the same jets"
        )
    for part in (slice(None, None, -1), slice(-1, None), slice(1), slice(0)):
        rule = "an event's jets must not depend on the other events"
        _require(_same(cluster(events[part], made), jets[part]), subject, rule)


def _same(a: ak.Array, b: ak.Array) -> bool:
    if a.fields != b.fields or ak.num(a).to_list() != ak.num(b).to_list():
        return False
    pairs = ([ak.to_numpy(ak.flatten(jets[name])) for jets in (a, b)] for name in a.fields)
    return all(np.allclose(x, y, rtol=1e-9, atol=1e-9, equal_nan=True) for x, y in pairs)


def check_kernel(kernel: Any, *, scale: float = 0.3, total: float | None = 1.0) -> None:
    """A kernel: its cells add up to ``total``, unless that is None, and it stays within its reach.

    Then :func:`check_definition` with it.
    """
    made = component("kernel", kernel)
    reach = returned("kernel", made, made.reach(scale), 2, "reach")
    cell = max(0.05, reach[0] / 500)
    half = int(reach[0] / cell) + 20
    grid = Grid(
        n_eta=2 * half + 1,
        eta_min=-(half + 0.5) * cell,
        eta_max=(half + 0.5) * cell,
        n_phi=125,
        fill="nearest",
    )
    definition = JetDefinition(kernel=made, scales=scale, grid=grid, precision="double")
    image = smooth({"pt": [1.0], "eta": [0.0], "phi": [np.pi]}, definition)[0]
    if total is not None:
        _require(
            abs(image.sum() - total) < 1e-3, made, f"its cells add up to {image.sum()}, not {total}"
        )
    eta, phi = np.abs(np.arange(-half, half + 1))[:, None] - 3, np.abs(np.arange(-62, 63)) - 3
    beyond = np.abs(image)[(eta * cell > reach[0]) | (phi * grid.d_phi > reach[1])].sum()
    _require(beyond < 2e-3 * np.abs(image).sum(), made, f"{beyond:.2g} of it lies beyond its reach")
    check_definition(JetDefinition(kernel=made, scales=scale))


def check_membership(
    membership: Any,
    *,
    scales: Sequence[float] = (0.1, 0.5),
    energies: Sequence[float] = (0.5, 5.0),
    normalised: bool = False,
) -> None:
    """A jet shape: one finite value, not negative, for each pair, and nothing beyond its reach.

    If ``normalised``, its integral over the plane must be 1. Then :func:`check_definition`.
    """
    made = component("membership", membership)
    ellipse, fields = capability(made, IsElliptical), fields_of(made)
    elliptical = ellipse is not None and ellipse.elliptical
    edges = np.linspace(-1.25, 1.25, 501)
    edges = edges * np.abs(edges)  # finer towards the axis
    middle, step = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    x, y, area = middle.repeat(500), np.tile(middle, 500), np.outer(step, step).ravel()
    for scale in scales:
        reach = [
            returned("membership", made, r, 1, "reach")[0] for r in made.reach(np.array([scale]))
        ]
        for energy in energies:
            columns: tuple[Array, ...] = (
                x * reach[0],
                y * reach[1],
                np.full(len(x), energy),
                np.full(len(x), scale),
            )
            columns += (np.ones(len(x)),) * len(fields)
            copies = [column.copy() for column in columns]
            values = returned("membership", made, made(*copies), len(x))
            _require(
                all(map(np.array_equal, copies, columns)), made, "it must not change its arguments"
            )
            outside = np.hypot(x, y) if elliptical else np.maximum(abs(x), abs(y))
            beyond = values[outside > 1].max()
            _require(beyond <= 1e-6 * values.max(), made, f"it is {beyond:.2g} beyond its reach")
            integral = values @ area * reach[0] * reach[1]
            _require(
                not normalised or abs(integral - 1) < 0.01,
                made,
                f"its integral is {integral}, not 1",
            )
    expects = capability(made, ExpectsScaling)
    scaling = None if expects is None else expects.expected_scaling
    scaled: dict[str, Any] = {"scaling": scaling, "iteration": {"max_passes": 2}} if scaling else {}
    for mode in ("crisp", "fuzzy"):
        check_definition(JetDefinition(membership=made, mode=mode, **scaled))


def check_distance(distance: Any) -> None:
    """A distance: zero to itself, symmetric, the triangle inequality, and true to its reach.

    Then :func:`check_definition` with it, on a tree.
    """
    made, rng, size = component("distance", distance), np.random.default_rng(0), 60
    columns = {"eta": rng.normal(0, 1.5, size), "phi": rng.uniform(-np.pi, np.pi, size)}
    columns |= {"magnitude": rng.uniform(0.1, 10, size), "pt_estimate": rng.uniform(5, 200, size)}
    columns |= {"scale": np.full(size, 0.2), "level": np.zeros(size, np.int64)}
    first, second = np.divmod(np.arange(size * size), size)
    flat: Array = Search(Rows(np.array([0, size]), columns), made).distances(first, second)
    d = flat.reshape(size, size)
    _require(np.allclose(d.diagonal(), 0), made, "a node's distance to itself must be zero")
    _require(np.allclose(d, d.T), made, "it must be symmetric among nodes of one scale")
    detour = (d[:, :, None] + d[None]).min(axis=1)
    _require((d <= detour + 1e-9).all(), made, "it must obey the triangle inequality")
    if capability(made, HasReach) is not None:
        d_eta, d_phi = (np.subtract.outer(columns[k], columns[k]).ravel() for k in ("eta", "phi"))
        for offset, reach in zip((d_eta, wrap_phi(d_phi)), made.reach(flat), strict=True):
            rule = "its reach must hold every node within the distance"
            _require((abs(offset) <= reach + 1e-7).all(), made, rule)
    check_definition(JetDefinition(distance=made, scales=_TREE))


def check_selector(selector: Any, *, scales: Any = None) -> None:
    """A selector: it copes with empty levels, and picks each node at most once.

    Then :func:`check_definition` with it. ``scales`` are by default twelve from 0.08 to 0.6.
    """
    definition = JetDefinition(selector=selector, scales=scales or _TREE)
    # The second cut empties the levels of the largest scales.
    for peaks in ({}, {"min_magnitude": 20.0}):
        check_definition(definition.replace(peaks=peaks))
    result = reconstruct(toy_events(), definition)
    for nodes, count in zip(result["jets", "node"].to_list(), ak.num(result["tree"]), strict=True):
        good = len(set(nodes)) == len(nodes) and all(0 <= node < count for node in nodes)
        _require(good, definition.selector, "it must pick nodes of the event, each at most once")


def check_algorithm(algorithm: Any) -> None:
    """An algorithm: it copes with no, one or coincident particles, and padding changes nothing.

    If it also clusters columns, both ways must give the same jets. Then :func:`check_definition`.
    """
    made = component("algorithm", algorithm)
    definition, events = JetDefinition(algorithm=made), _odd_events(fields_of(made))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "some events have fewer")
        check_definition(definition, events)
        listed = reconstruct(events, definition)["constituents", "index"].to_list()
        padded = ak.concatenate([events, ak.zeros_like(events)], axis=1)
        same = reconstruct(padded, definition)["constituents", "index"].to_list() == listed
        _require(same, made, "padding must change no jet")
    by_call = JetDefinition(algorithm=_OnlyCalled(made, fields_of(made)))
    again = reconstruct(events, by_call)["constituents", "index"].to_list()
    same = all(sorted(one) == sorted(other) for one, other in zip(again, listed, strict=True))
    _require(same, made, "__call__ and clustering must give the same jets")


@dataclass(frozen=True)
class _OnlyCalled:
    """An algorithm without its shortcuts."""

    algorithm: Any
    fields: tuple[str, ...]

    def __call__(self, particles: ak.Array) -> Any:
        return self.algorithm(particles)


def _odd_events(fields: Sequence[str]) -> ak.Array:
    """Lists of none, one, two, coincident, negative and padded particles, then toy events."""
    one, two = (50.0, 0.3, 3.1), (20.0, 0.5, -3.1)
    odd = [[], [one], [one, two], [one] * 5, [(-5.0, 0.2, 3.0)], [one, two, (0.0, 0.0, 0.0)]]
    names = ("pt", "eta", "phi")
    events = ak.Array([[dict(zip(names, row, strict=True)) for row in rows] for rows in odd])
    events = ak.concatenate([ak.with_field(events, 0.0, "mass"), toy_events()])
    for name in set(fields) - set(events.fields):
        events = ak.with_field(events, 1.0, name)
    return events


def check_background(background: Any, events: ak.Array | None = None) -> None:
    """A background: :func:`check_definition` in both modes, which checks its shape and sign.

    Give ``events`` if it needs further fields.
    """
    for mode in ("crisp", "fuzzy"):
        check_definition(JetDefinition(background=background, mode=mode), events)


def check_recombination(recombination: Any) -> None:
    """A scheme: a lone particle gives a jet with its own pt and about its direction.

    Then :func:`check_definition` with it.
    """
    made = component("recombination", recombination)
    scheme = capability(made, HasNeeds)
    background = (
        "pileup" if scheme is not None and "pileup" in names_of(scheme.needs) else "constant"
    )
    definition = JetDefinition(recombination=made, background=background)
    jets = cluster({"pt": [50.0], "eta": [1.0], "phi": [-3.1]}, definition)
    got = [jets[name].to_list() for name in ("pt", "eta", "phi")]
    good = len(jets) == 1 and np.allclose(np.ravel(got), [50, 1, -3.1], atol=0.02)
    _require(good, made, f"a particle with pt, eta and phi of 50, 1 and -3.1 gave the jets {got}")
    check_definition(definition)


def check_observable(observable: Any) -> None:
    """An observable: finite fields of one type, for jets of no, one, two or coincident particles.

    No event may affect another. It also runs :func:`check_definition` with it, in both modes. A
    field that it reads is set to 1.
    """
    made = component("observable", observable)
    bell = {"membership": "gaussian", "background": {"name": "constant", "value": 0.01}}
    plain = JetDefinition(observables=[made])
    check_definition(plain)
    check_definition(plain.replace(mode="fuzzy", min_pt=20, **bell))
    events = _odd_events(plain.fields)
    result, without = reconstruct(events, plain), cluster(events[:0])
    added = [name for name in result["jets"].fields if name not in without.fields]
    _require(added, made, "it must give a field")
    same_type = cluster(events[:0], plain).type.content == result["jets"].type.content
    _require(same_type, made, "its fields must have the same types when there are no jets")
    alone = ak.concatenate([cluster(events[k : k + 1], plain) for k in range(len(events))])
    _require(_same(alone, result["jets"]), made, "a jet's fields must not depend on other jets")
    # Only here can a jet be empty. These jets lack most fields, which the observable may need.
    with contextlib.suppress(AttributeError, ak.errors.FieldNotFoundError):
        observe(events, made)


def check_weighting(weighting: Any, events: ak.Array | None = None) -> None:
    """A weighting: it leaves its input alone, and neither padding nor other events affect it.

    Then :func:`check_definition` with it. By default the events are crowded ones, in which each
    field that it reads is -1, 0 or 1 at random.
    """
    made, rng = component("weighting", weighting), np.random.default_rng(0)
    if events is None:
        soft = rng.uniform([0.2, -4, -np.pi, 0], [1.5, 4, np.pi, 0.14], (2, 3000, 4))
        crowds = ak.from_regular(from_padded(soft, "pt,eta,phi,mass"))
        events = toy_events()
        events = ak.concatenate([events[:4], ak.concatenate([events[4:], crowds], axis=1)])
    for name in sorted(set(fields_of(made)) - set(events.fields)):
        drawn = rng.integers(-1, 2, ak.sum(ak.num(events)))
        events = ak.with_field(events, ak.unflatten(drawn, ak.num(events)), name)
    events, before = ak.to_packed(events), events.to_list()
    factors = particle_weights(events, made)
    _require(events.to_list() == before, made, "it must not change its arguments")
    padded = ak.concatenate([events, events[:, ::-1]], axis=1)
    real = ak.local_index(padded) < ak.num(events)
    for again, rule in (
        (particle_weights(events[::-1], made)[::-1], "other events"),
        (particle_weights(padded, made, weights=real)[real], "padding, which has no pt"),
    ):
        same = ak.all(ak.isclose(again, factors, rtol=1e-9, atol=1e-9))
        _require(same, made, f"a factor must not depend on {rule}")
    check_definition(JetDefinition(weighting=made), events)
