"""How often a definition's hard jets change under changes that ought not to matter."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import awkward as ak
import numpy as np
from samples import fastjet_jets, folder_argument

import fftjet
from fftjet_pileup import overlay

POLAR = ("pt", "eta", "phi", "mass")

rng = np.random.default_rng(0)


def random_like(events: ak.Array, low: float, high: float) -> ak.Array:
    return ak.unflatten(rng.uniform(low, high, ak.count(events.pt)), ak.num(events))


def changed(events: ak.Array, **columns: ak.Array) -> ak.Array:
    return ak.zip({name: events[name] for name in events.fields} | columns, with_name="Momentum4D")


def with_soft(events: ak.Array) -> ak.Array:
    """Twice the particles: the new ones massless, of 1 eV, anywhere."""
    places = {"eta": random_like(events, -4.7, 4.7), "phi": random_like(events, -np.pi, np.pi)}
    soft = changed(events, pt=0 * events.pt + 1e-9, mass=0 * events.pt, **places)
    return ak.concatenate([events, soft], axis=1)


def split(events: ak.Array) -> ak.Array:
    """Every particle as two parallel ones."""
    share = random_like(events, 0.1, 0.9)
    parts = [changed(events, pt=events.pt * z, mass=events.mass * z) for z in (share, 1 - share)]
    return ak.concatenate(parts, axis=1)


def rate(before: ak.Array, after: ak.Array, tolerance: float) -> str:
    """The share of jets above 30 GeV that are lost, or whose pt changes by over ``tolerance``."""
    return f"{100 * (1 - fftjet.compare(after, before, max_distance=0.1).within(tolerance)):.2f}"


def print_rows(events: ak.Array, methods: dict[str, Callable[[ak.Array], ak.Array]]) -> None:
    events = changed(events, **{name: ak.values_astype(events[name], float) for name in POLAR})
    angle = rng.uniform(0, 2 * np.pi / 64, len(events))
    variants = with_soft(events), split(events), changed(events, phi=events.phi + angle)
    for name, method in methods.items():
        jets, soft, halves, turned = map(method, (events, *variants))
        turned["phi"] = turned.phi - angle
        rates = [rate(jets, each, limit) for each in (halves, turned) for limit in (0.001, 0.05)]
        print(f"| {name} | {rate(jets, soft, 0.001)} |", " | ".join(rates), "|")


def main() -> None:
    folder, cone = folder_argument(__doc__), fftjet.JetDefinition.cone(0.4)
    events, collisions = (
        fftjet.files.read(folder / f"{name}.root", fields=["charge"])
        for name in ("ttbar", "minbias")
    )
    print("| Definition | Soft, 0.1% | Split, 0.1% | Split, 5% | Turned, 0.1% | Turned, 5% |")
    print("|---" * 6 + "|")
    presets = {entry.name: entry.name for entry in fftjet.components() if entry.kind == "preset"}
    definitions = {"cone(0.4)": cone, **presets}
    methods = {name: partial(fftjet.cluster, definition=d) for name, d in definitions.items()}
    print_rows(events, methods | {"anti-kt": lambda each: fastjet_jets(each, "antikt", 0.4, 5)})
    definitions = {
        name: cone.replace(weighting={"name": name, "tracks": "origin"})
        for name in ("flow_2", "flow", "puppi", "soft_killer")
    }
    methods = {name: partial(fftjet.cluster, definition=d) for name, d in definitions.items()}
    print_rows(overlay(events, collisions, 60), methods)


if __name__ == "__main__":
    main()
