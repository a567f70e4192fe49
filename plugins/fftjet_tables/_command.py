"""fftjet learn-table."""

from __future__ import annotations

import contextlib
from pathlib import Path
from typing import Any

import awkward as ak
import click
import numpy as np
from tqdm import tqdm

import fftjet

from ._learning import Learner

_KINDS = ("radius", "eta,phi", "scale,eta,phi", "scale,eta,phi,energy", "scale,radius,energy")
_POSITIVE = click.FloatRange(0, min_open=True)
_RANGE = (_POSITIVE, _POSITIVE, click.IntRange(1, 1000))
# How a rerun knows the files that it may replace.
_TABLE, _PICTURE = "fftjet-table ", "fftjet learn-table"


@click.command("learn-table", context_settings={"show_default": True})
@fftjet.files.command_inputs
@click.option(
    "-o",
    "--output",
    metavar="OUT.table",
    required=True,
    help="Where to save the table, such as jets.table.",
)
@click.option(
    "--jet-field",
    metavar="FIELD",
    help="The field that gives each particle's true jet, such as jetIdx. Jets are counted from 0 "
    "in each event, and -1 is none.",
)
@click.option(
    "--jets",
    metavar="NAME",
    help="The collection of jets that --jet-field points into, such as GenJet. Default: the sums "
    "of their particles.",
)
@click.option(
    "--definition",
    metavar="PRESET|FILE.toml",
    help="Without --jet-field, learn from the jets that this preset or definition file finds, "
    "such as paper or jets.toml. Default: the preset default.",
)
@click.option(
    "--axes",
    type=click.Choice(_KINDS),
    metavar="NAMES",
    default=_KINDS[3],
    help="What the shape depends on: the offset from the axis, the jet's pt (scale) and the "
    f"particle's pt (energy). One of: {'; '.join(_KINDS)}.",
)
@click.option(
    "--reach",
    type=(_POSITIVE, _POSITIVE),
    metavar="ETA PHI",
    default=(0.4, 0.4),
    help="How far the table extends from the jet's axis in eta and in phi, such as 0.6 0.6.",
)
@click.option(
    "--bins",
    type=click.IntRange(1, 1000),
    metavar="N",
    default=17,
    help="The number of bins in each of eta and phi, or in radius, such as 25.",
)
@click.option(
    "--pt",
    type=_RANGE,
    metavar="LOW HIGH BINS",
    default=(10, 500, 6),
    help="The range of the jets' pt in GeV, and its number of logarithmic bins, such as 20 2000 8.",
)
@click.option(
    "--energy",
    type=_RANGE,
    metavar="LOW HIGH BINS",
    default=(0.1, 500, 16),
    help="The same for the particles' pt, such as 0.2 1000 20.",
)
@click.option(
    "--plot", metavar="OUT.png", help="Also save a picture of the table, such as table.png."
)
@click.option(
    "--force", is_flag=True, help="Replace a file that is not this command's own kind of output."
)
def learn_table(inputs: list[str], output: str, **given: Any) -> None:
    """Learn a jet shape from the jets of some files."""
    if given["jets"] and not given["jet_field"]:
        raise click.UsageError("--jets needs --jet-field, to say which deposits are each jet's")
    if given["definition"] and given["jet_field"]:
        raise click.UsageError("give --definition or --jet-field, not both")
    shown, plot = map(fftjet.files.without_secrets, (output, given["plot"] or ""))
    if plot and Path(plot).suffix.lower() not in {".png", ".pdf", ".svg"}:
        raise click.UsageError(f"--plot {plot}: end it in .png, .pdf or .svg")
    if given["plot"] and Path(given["plot"]).resolve() == Path(output).resolve():
        raise click.UsageError(f"-o and --plot both name {shown}; give each its own file")
    (eta, phi), bins, (low, high, slices) = given["reach"], given["bins"] + 1, given["pt"]
    softest, hardest, steps = given["energy"]
    edges = {
        "scale": np.geomspace(1 / high, 1 / low, slices + 1),
        "radius": np.linspace(0, max(eta, phi), bins),
        "eta": np.linspace(-eta, eta, bins),
        "phi": np.linspace(-phi, phi, bins),
        "energy": np.geomspace(softest, hardest, steps + 1),
    }
    learner = Learner(**{name: edges[name] for name in given["axes"].split(",")})
    with (
        fftjet.files.whole_or_nothing(output, mark=_TABLE) as temporary,
        fftjet.files.whole_or_nothing(given["plot"], mark=_PICTURE)
        if given["plot"]
        else contextlib.nullcontext() as picture,
    ):
        with tqdm(unit=" events", disable=None, leave=False) as bar:
            for path in inputs:
                _collect(learner, path, given, bar)
        table = learner.table()
        if picture:
            table.plot().savefig(picture, dpi=110, metadata={"Creator": _PICTURE})
        table.save(temporary)
    click.echo(f"{shown}: {table} from {learner.jets.sum()} jets")


def _collect(learner: Learner, path: str, given: dict[str, Any], bar: Any) -> None:
    reading, field, start = given["reading"], given["jet_field"], 0
    name, weights = given["definition"] or "default", None
    is_file = ".toml" in name.lower()
    definition = (fftjet.JetDefinition.from_toml if is_file else fftjet.JetDefinition.preset)(name)
    fields = field or definition.fields
    for chunk in fftjet.files.iterate(path, fields=fields, **reading):
        if field is None:
            result = fftjet.reconstruct(chunk, definition)
            jets = _as_seen_by(definition, result["jets"], "pt")
            deposits = _as_seen_by(
                definition, fftjet.constituents(chunk, result), definition.weight
            )
            weights = result["constituents", "weight"]
        else:
            chunk = ak.drop_none(chunk)
            if given["jets"]:
                of_jets = reading | {"collection": given["jets"]}
                jets = fftjet.files.read(path, start=start, stop=start + len(chunk), **of_jets)
                count = ak.to_numpy(ak.num(jets))
            else:
                count = ak.to_numpy(ak.fill_none(ak.max(chunk[field], axis=1), -1)).clip(-1) + 1
            deposits = _by_jet(chunk, chunk[field], count.astype(np.int64), path)
            if not given["jets"]:
                sums = {
                    name: ak.sum(getattr(deposits, name), axis=2) for name in ("px", "py", "pz")
                }
                jets = ak.zip(sums, with_name="Momentum3D")
        learner.add(jets, deposits, weights=weights)
        start += len(chunk)
        bar.update(len(chunk))


def _as_seen_by(definition: fftjet.JetDefinition, momenta: ak.Array, energy: str) -> ak.Array:
    """The energy and place at which the definition will look the table up."""
    massless = not hasattr(momenta, "mass")
    place = momenta.eta if massless or definition.coordinate == "eta" else momenta.rapidity
    pt = momenta.pt if massless or energy == "pt" else momenta.et
    return ak.zip({"pt": pt, "eta": place, "phi": momenta.phi})


def _by_jet(particles: ak.Array, jet: ak.Array, count: Any, path: str) -> ak.Array:
    """Events x jets x deposits, where event i has ``count[i]`` jets."""
    number = ak.to_numpy(ak.flatten(jet))
    event = np.arange(len(count)).repeat(ak.to_numpy(ak.num(jet)))
    if (
        number.dtype.kind not in "iu"
        or (number >= count[event]).any()
        or count.max(initial=0) > 10**4
    ):
        raise fftjet.FileError(
            f"{path}: --jet-field must hold the index of one of the event's jets"
        )
    rows = np.flatnonzero(number >= 0)
    owner = (count.cumsum() - count)[event[rows]] + number[rows].astype(np.int64)
    deposits = ak.flatten(particles)[rows[owner.argsort(kind="stable")]]
    return ak.unflatten(ak.unflatten(deposits, np.bincount(owner, minlength=count.sum())), count)
