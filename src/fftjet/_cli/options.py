"""The options that several commands share, and what they stand for."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import click

from .._base.errors import DefinitionError
from .._definition.guesses import guessed
from .._definition.jet_definition import JetDefinition
from ..files._options import READING, all_of, reading_options
from ..files._source import Request
from ..hooks import components

input_options = all_of(
    reading_options,
    click.option(
        "--weights",
        metavar="FIELD",
        help="Multiply each particle's four-momentum by this field, such as puppiWeight or chs. "
        "It is not for event weights, which cluster always copies to its output.",
    ),
    click.option(
        "--drop-invalid",
        is_flag=True,
        help="Leave out particles with a NaN or infinity, which are otherwise an error.",
    ),
)

definition_options = all_of(
    click.option(
        "--algorithm",
        metavar="NAME",
        help="Make this algorithm's jets, such as anti_kt with -R or durham with --n-jets; see: "
        "fftjet plugins algorithm. Default: FFTJet's.",
    ),
    click.option(
        "-R",
        "--radius",
        type=float,
        metavar="R",
        help="The jets' radius, such as 0.4. Without --algorithm, FFTJet's cones, which are close "
        "to anti-kt's jets.",
    ),
    click.option(
        "--n-jets",
        type=click.IntRange(1),
        metavar="N",
        help="Divide all of each event's particles among exactly this many jets, such as 6.",
    ),
    click.option(
        "--preset",
        metavar="NAME",
        help="Use a ready-made jet definition, such as pileup; see: fftjet plugins preset.",
    ),
    click.option(
        "--definition",
        "definition_file",
        metavar="FILE.toml",
        help="Read the jet definition from a TOML file, such as jets.toml. Give at most one of "
        "-R, --n-jets, --preset and --definition, but for an --algorithm's -R and --n-jets. With "
        "none, it is as --preset default.",
    ),
    click.option(
        "--min-pt",
        type=click.FloatRange(0),
        metavar="GEV",
        help="Drop jets below this pt, such as 20. Default: the definition's min_pt.",
    ),
    click.option(
        "--weighting",
        metavar="NAME",
        help="Remove pile-up particle by particle with this method, such as flow_2; see: "
        "fftjet plugins weighting.",
    ),
    click.option(
        "--tracks",
        metavar="FIELD",
        help="For --weighting: the field that is 1 for a track of the hard collision, -1 for a "
        "pile-up track and 0 for any other particle, such as origin. Default: no tracks are used, "
        "with a warning if the file has them.",
    ),
    click.option(
        "--observable",
        "observables",
        metavar="NAME",
        multiple=True,
        help="Add a substructure observable to the jets, such as soft_drop. Repeat the option "
        "for more; see: fftjet plugins observable.",
    ),
)

FORCE_HELP = "Replace a file that is not this command's own kind of output."
force_option = click.option("--force", is_flag=True, help=FORCE_HELP)


def chosen_request(given: Mapping[str, Any], definition: JetDefinition | None = None) -> Request:
    """What the input options and the definition ask of each file."""
    fields, weighting = (definition.fields, definition.weighting) if definition else ((), None)
    return Request(
        fields=tuple(dict.fromkeys([*filter(None, [given.get("weights")]), *fields])),
        keep=tuple(given.get("keep", ())),
        flat=True,
        companion=given.get("flavour"),
        weights=given.get("weights"),
        ignores_tracks=getattr(weighting, "tracks", "") is None,
        **{key: given[key] for key in READING},
    )


def _with_algorithm(algorithm: Mapping[str, Any]) -> JetDefinition:
    try:
        return JetDefinition(algorithm=algorithm)
    except DefinitionError as error:
        fix = (
            "Give radius as -R, n_jets as --n-jets, and any other parameter in a --definition file"
        )
        known = algorithm["name"] in {e.name for e in components() if e.kind == "algorithm"}
        raise DefinitionError(f"{str(error).rstrip('.')}. {fix}" if known else str(error)) from None


def refuse_guesses(words: Iterable[str | None]) -> None:
    """Say which options give the jets, if a name that is no file is such as antikt or R=0.4."""
    for word in words:
        name, radius = guessed([word] if word and not os.path.exists(word) else [])
        if name or radius:
            size = "--n-jets 4" if name == "durham" else f"-R {radius or 0.4:g}"
            fix = {
                None: f"{size} for FFTJet's cones, and add --algorithm anti_kt for FastJet's jets",
                "cone": size,
            }.get(name, f"--algorithm {name} {size}")
            raise click.UsageError(f"in place of {word}, write {fix}")


def chosen_definition(given: Mapping[str, Any]) -> JetDefinition:
    """The definition that one of four options names, with the changes that the others make."""
    known = {(entry.kind, entry.name) for entry in components()}
    names = (given[kind] for kind in ("algorithm", "preset") if (kind, given[kind]) not in known)
    refuse_guesses([*names, given["definition_file"]])
    starts: dict[str, tuple[Any, Callable[[Any], JetDefinition]]] = {
        "-R": (given["radius"], JetDefinition.cone),
        "--n-jets": (given["n_jets"], JetDefinition.exclusive),
        "--preset": (given["preset"], JetDefinition.preset),
        "--definition": (given["definition_file"], JetDefinition.from_toml),
    }
    if given["algorithm"] is not None:  # the first two are then its parameters
        parameters = {"radius": starts.pop("-R")[0], "n_jets": starts.pop("--n-jets")[0]}
        algorithm = {"name": given["algorithm"]} | {
            k: v for k, v in parameters.items() if v is not None
        }
        starts = {"--algorithm": (algorithm, _with_algorithm)} | starts
    elif given["radius"] is not None and not 0.1 <= given["radius"] <= 1.5:
        fix = "is not in the range 0.1<=x<=1.5 of FFTJet's cones; --algorithm takes any radius"
        raise click.BadParameter(f"{given['radius']} {fix}", param_hint="'-R'")
    named = [option for option, (value, _) in starts.items() if value is not None]
    if len(named) > 1:
        line = {"-R": f"cone = {given['radius']}", "--preset": f'preset = "{given["preset"]}"'}
        fix = f"; to change one, start a definition file with: {line.get(named[0])}"
        raise click.UsageError(
            f"give {named[0]} or {named[1]}, not both{fix if named[0] in line else ''}"
        )
    value, make = starts[named[0]] if named else ("default", JetDefinition.preset)
    definition, changes = make(value), {}
    if given["min_pt"] is not None:
        changes["min_pt"] = given["min_pt"]
    if given["weighting"] is not None:
        tracks = {} if given["tracks"] is None else {"tracks": given["tracks"]}
        changes["weighting"] = {"name": given["weighting"], **tracks}
    elif given["tracks"] is not None:
        raise click.UsageError("--tracks goes with --weighting, such as --weighting flow_2")
    if given["observables"]:
        changes["observables"] = [*(definition.observables or ()), *given["observables"]]
    return definition.replace(**changes) if changes else definition
