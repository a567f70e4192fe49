"""The jet definition: one schema in Python, in a mapping and in TOML."""

from __future__ import annotations

import dataclasses
import functools
import os
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any, Literal, TypeVar, cast

import msgspec
import tomli_w

from .._base.errors import DefinitionError, brief, choices
from .._base.paths import whole_or_nothing
from ..hooks._algorithm import Algorithm
from ..hooks._components import component
from ..hooks._observable import Observable
from ..hooks._parameters import Count, NonNegative, checked, section
from ..hooks._protocols import Background, Distance, Kernel, Membership, Recombination, Selector
from ..hooks._registry import installed
from ..hooks._weighting import Weighting
from .checks import check
from .guesses import RADII, refuse_guesses
from .plain import KINDS, to_plain
from .printing import as_html, as_text
from .recipes import cone_keys, exclusive_keys
from .resolved import Resolved
from .settings import Grid, Iteration, Peaks, Rounds, Scaling, Tree, scale_list
from .toml_file import read_toml

#: The newest format. A definition is stored in the oldest format that has all of its keys.
FORMAT = 3  # which adds the key algorithm, and an observable's groom
_ONLY_IN_FORMAT_2 = (
    ("prior_power",),
    ("rounds",),
    ("weighting",),
    ("observables",),
    ("peaks", "keep_unfitted"),
    ("selector", "score"),
    ("scaling", "estimate"),
    ("iteration", "axis"),
    ("iteration", "merge_within"),
    ("iteration", "growth"),
)

#: The keys that go with an algorithm. The others describe steps 1 to 7, which it replaces.
_WITH_ALGORITHM = (
    "algorithm", "min_pt", "area", "weighting", "observables", "background", "recombination",
)  # fmt: skip

_Init = TypeVar("_Init", bound=Callable[..., None])
_Table = Mapping[str, Any]
_Precision = Literal["single", "double", "rough"]
_Power = Annotated[float, msgspec.Meta(ge=-10, le=10)]


def _refusing_unused(init: _Init) -> _Init:
    """An ``__init__`` that refuses a key which its algorithm would ignore, whatever its value."""

    @functools.wraps(init)
    def make(self: JetDefinition, *arguments: Any, **keys: Any) -> None:
        if arguments or not RADII.isdisjoint(keys):
            refuse_guesses(arguments, keys)
        if (algorithm := keys.get("algorithm")) is not None:
            for key, value in keys.items():
                if (
                    key in self.__dataclass_fields__
                    and key not in _WITH_ALGORITHM
                    and value is not None
                ):
                    fix = f"It takes only {', '.join(_WITH_ALGORITHM[1:])}"
                    fault = f"the algorithm {brief(algorithm)} does not use this key. {fix}"
                    raise DefinitionError(f"{key} = {brief(value)}: {fault}")
        init(self, *arguments, **keys)
        if algorithm is not None and "background" in keys and resolved(self).pileup is None:
            fix = 'with an algorithm it can only measure pile-up, as "pileup" does'
            raise DefinitionError(f"background = {brief(keys['background'])}: {fix}")

    return cast(_Init, make)


@dataclasses.dataclass(frozen=True, init=False, repr=False)
class JetDefinition:
    """Everything that decides what a jet is. Frozen, picklable, and checked when it is made.

    Start from :meth:`anti_kt` for the experiments' jets, or :meth:`cone` for FFTJet's nearest to
    them. With no arguments it is the paper's method in its plainest form. A component is given by
    name, as a mapping of ``name`` and parameters, or as an object; ``fftjet plugins`` lists them. A
    group of settings is a mapping or its object.

    It prints as the shortest call that makes it, and :meth:`to_toml` lists every key.

    Parameters
    ----------
    algorithm
        Says which particles form a jet, in place of FFTJet's method, and works in rapidity. It goes
        only with ``min_pt``, ``area``, ``weighting``, ``observables``, ``recombination`` and a
        ``background`` that measures pile-up.
    scales
        The smoothing scales: a number, a list, or ``{"min": ..., "max": ..., "count": ...}`` for
        even steps in the logarithm. They are kept from the largest down.
    grid, peaks, tree
        See :class:`Grid`, :class:`Peaks` and :class:`Tree`.
    kernel
        What the energy flow is smoothed with.
    distance
        How far apart two nodes are, for linking the tree.
    selector
        Which nodes of the tree become jets.
    membership
        The jet shape. With a list, each seed's ``model`` picks one; the first by default.
    background
        The membership of unclustered energy, with which the jet shapes compete.
    mode
        ``"crisp"`` gives each deposit to one jet. ``"fuzzy"`` shares it out.
    recombination
        How a jet's momentum follows from its deposits.
    scaling, iteration
        See :class:`Scaling` and :class:`Iteration`. Both are off by default.
    rounds
        How often jets are sought, as a number or as :class:`Rounds`. By default once.
    prior_power
        Each jet's membership is multiplied by its pt to this power, so that with 1 the harder
        jet wins an overlap. The first pass takes the peak's pt estimate.
    weighting
        Gives each particle a factor before the grid is filled, as to remove pile-up.
    observables
        A list of components that give the jets further fields, such as their substructure.
    unexplained_below
        A deposit for which every jet shape is zero and the background is below this value goes
        to the nearest seed within reach. Zero leaves it unclustered.
    area
        Whether jets get an ``area``. It costs several times the rest of a default run.
    min_pt
        Softer jets, in GeV, are dropped, and count as unclustered.
    coordinate
        Whether a deposit's place is its pseudorapidity or its rapidity. A jet's ``eta`` is always
        the pseudorapidity of its momentum.
    weight
        Whether a deposit's energy is its pt or its transverse energy.
    precision
        Of the grid. Sums are always in double precision. ``"rough"`` is single precision with the
        default kernel cut off at a thousandth, for one scale whose peaks only start an iteration.

    Notes
    -----
    The limits are 3 to 16,384 cells along an axis, 2^24 in the grid or the kernel, and 2^28 over
    all scales; 1,000 scales, from 1e-6 to 1e6; 1,000 passes and 10 rounds; and 64 MiB of TOML.

    A peak below 1e-6 of the event's summed pt is taken for rounding, or below 1e-12 in double
    precision, in which any event of over 100 TeV is smoothed. A flat ridge has no peak, and a
    particle on a cell's edge has one. Results repeat exactly on one machine, unless other code has
    had FFTW tune itself. Their last digits can differ between processors.
    """

    scales: tuple[float, ...]
    mode: Literal["crisp", "fuzzy"]
    min_pt: float
    coordinate: Literal["eta", "rapidity"]
    weight: Literal["pt", "et"]
    precision: _Precision
    area: bool
    unexplained_below: float
    grid: Grid
    peaks: Peaks
    tree: Tree
    scaling: Scaling | None
    iteration: Iteration | None
    kernel: Kernel
    distance: Distance
    selector: Selector
    membership: Membership | tuple[Membership, ...]
    background: Background
    recombination: Recombination
    # Keys that format 1 lacks are None unless given, so that its pickles need no migration.
    prior_power: float | None = None
    rounds: Rounds | None = None
    weighting: Weighting | None = None
    observables: tuple[Observable, ...] | None = None
    algorithm: Algorithm | None = None

    @_refusing_unused
    def __init__(
        self,
        *,
        scales: float | Sequence[float] | _Table = 0.15,
        grid: Grid | _Table | None = None,
        kernel: str | _Table | Kernel = "discrete_gaussian",
        peaks: Peaks | _Table | None = None,
        tree: Tree | _Table | None = None,
        distance: str | _Table | Distance = "eta_phi",
        selector: str | _Table | Selector = "most_stable",
        membership: str | _Table | Membership | Sequence[Any] = "elliptical_cone",
        background: str | _Table | Background = "constant",
        mode: Literal["crisp", "fuzzy"] = "crisp",
        recombination: str | _Table | Recombination = "four_vector",
        scaling: Scaling | _Table | None = None,
        iteration: Iteration | _Table | None = None,
        prior_power: float | None = None,
        rounds: int | Rounds | _Table | None = None,
        weighting: str | _Table | Weighting | None = None,
        observables: str | _Table | Observable | Sequence[Any] | None = None,
        unexplained_below: float = 0.0,
        area: bool = False,
        min_pt: float = 0.0,
        coordinate: Literal["eta", "rapidity"] = "eta",
        weight: Literal["pt", "et"] = "pt",
        precision: _Precision = "single",
        algorithm: str | _Table | Algorithm | None = None,
        **unknown: Any,
    ) -> None:
        for key, value in unknown.items():
            fault = f"unknown key. {choices(key, self.__dataclass_fields__)}"
            raise DefinitionError(f"{key} = {brief(value)}: {fault}")
        if algorithm is not None:
            coordinate, precision = "rapidity", "double"
        vars(self).update(
            algorithm=None if algorithm is None else component("algorithm", algorithm),
            scales=scale_list(scales),
            mode=checked("mode", mode, Literal["crisp", "fuzzy"]),
            min_pt=checked("min_pt", min_pt, NonNegative),
            coordinate=checked("coordinate", coordinate, Literal["eta", "rapidity"]),
            weight=checked("weight", weight, Literal["pt", "et"]),
            precision=checked("precision", precision, _Precision),
            rounds=_rounds(rounds),
            prior_power=checked("prior_power", prior_power, _Power | None),
            area=checked("area", area, bool),
            unexplained_below=checked("unexplained_below", unexplained_below, NonNegative),
            grid=section("grid", Grid, {} if grid is None else grid),
            peaks=section("peaks", Peaks, {} if peaks is None else peaks),
            tree=section("tree", Tree, {} if tree is None else tree),
            scaling=None if scaling is None else section("scaling", Scaling, scaling),
            iteration=None if iteration is None else section("iteration", Iteration, iteration),
            kernel=component("kernel", kernel),
            distance=component("distance", distance),
            selector=component("selector", selector),
            membership=_memberships(membership),
            weighting=None if weighting is None else component("weighting", weighting),
            observables=_observables(observables),
            background=component("background", background),
            recombination=component("recombination", recombination),
        )
        check(self)

    @cached_property
    def _resolved(self) -> Resolved:
        return Resolved(self.__getstate__())

    def _keys(self) -> dict[str, Any]:
        """The keys that apply to it."""
        if self.algorithm is None:
            return self.__getstate__()
        names = (k for k in _WITH_ALGORITHM if k != "background" or self._resolved.pileup)
        return {name: getattr(self, name) for name in names}

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __repr__(self) -> str:
        return as_text(self, JetDefinition)

    def _repr_html_(self) -> str:
        return as_html(self, JetDefinition)

    @classmethod
    def anti_kt(cls, R: float, **keys: Any) -> JetDefinition:
        """FastJet's anti-kt jets of radius ``R``, exactly.

        Keys such as ``min_pt`` are added, and the algorithm's own, such as ``scheme``, go to it.
        """
        own = {key: keys.pop(key) for key in ("scheme", "n_jets", "d_cut") if key in keys}
        keys.setdefault("algorithm", {"name": "anti_kt", "radius": R} | own)
        return cls(**keys)

    @classmethod
    def cone(cls, R: float, **keys: Any) -> JetDefinition:
        """Jets of radius ``R``, from 0.1 to 1.5, that agree closely with anti-kt's.

        It is an ordinary definition, whose keys :meth:`to_toml` lists. Any you give replace them.

        - The event is smoothed over 0.3 R, and an axis is put at each peak.
        - A particle within R of several goes to the largest (jet pt)^2.75 / distance^2. Anti-kt has
          a power of 2, but settles a border before the softer jet is whole, which this imitates.
        - Axes move to their jets' rapidity and phi, and merge if within R, for up to four passes.
        - A second round finds soft jets whose peak a hard neighbour hid. See :class:`Rounds`.
        """
        return cls(
            **cone_keys(checked("R", R, Annotated[float, msgspec.Meta(ge=0.1, le=1.5)])) | keys
        )

    @classmethod
    def exclusive(cls, count: int, **keys: Any) -> JetDefinition:
        """Exactly ``count`` jets that hold all of the event's pt. Any keys replace its own.

        They start from the hardest peaks at a scale of 0.2, or at a finer one if that has too few,
        and each particle goes to the nearest. An event with too few peaks draws a warning.
        """
        return cls(**exclusive_keys(checked("count", count, Count)) | keys)

    @classmethod
    def preset(cls, name: str, **changes: Any) -> JetDefinition:
        """A named definition from a plugin, with any keys replaced."""
        if all(entry.name != name for entry in installed().entries("preset")):
            refuse_guesses([name], {})
        value = installed().find("preset", name, "preset")
        value = value() if callable(value) else value
        definition = value if isinstance(value, cls) else cls.from_dict(value)
        return definition.replace(**changes) if changes else definition

    @classmethod
    def from_dict(cls, mapping: _Table) -> JetDefinition:
        """The definition with these keys. It may start from a ``preset`` or a ``cone``'s R."""
        if not isinstance(mapping, Mapping) or not all(isinstance(key, str) for key in mapping):
            raise DefinitionError(f"definition = {brief(mapping)}: expected a mapping of keys")
        given = dict(mapping)
        version = checked("format", given.pop("format", FORMAT), int)
        if not 1 <= version <= FORMAT:
            fix = f"this fftjet reads formats 1 to {FORMAT}; a newer format needs a newer fftjet"
            raise DefinitionError(f"format = {version}: {fix}")
        if not RADII.isdisjoint(given):
            refuse_guesses((), given)
        if clash := {"self", "cls", "name", "R"} & set(
            given
        ):  # they would collide with arguments below
            key = min(clash)
            raise DefinitionError(f"{key}: unknown key. {choices(key, cls.__dataclass_fields__)}")
        if "cone" in given:
            if "preset" in given:
                raise DefinitionError("cone and preset both say where to start: give one of them")
            return cls.cone(checked("cone", given.pop("cone"), float), **given)
        return cls.preset(given.pop("preset"), **given) if "preset" in given else cls(**given)

    @classmethod
    def from_toml(cls, path: str | os.PathLike[str]) -> JetDefinition:
        """Read a TOML file. A component's ``path`` is taken from the file's own folder."""
        mapping = read_toml(path)
        try:
            return cls.from_dict(mapping)
        except DefinitionError as error:
            raise DefinitionError(f"{path}: {error}") from None

    @property
    def fields(self) -> tuple[str, ...]:
        """The fields of the particles that its components read, beside the momenta."""
        return self._resolved.fields

    def to_dict(self) -> dict[str, Any]:
        """Every key and parameter, as plain values that :meth:`from_dict` takes."""
        given = {key: value for key, value in self._keys().items() if value is not None}
        plain = {key: to_plain(value, KINDS.get(key, key)) for key, value in given.items()}
        newer = any(k[-1] in (plain.get(k[0], ()) if k[1:] else plain) for k in _ONLY_IN_FORMAT_2)
        newest = "algorithm" in plain or any("groom" in x for x in plain.get("observables", ()))
        oldest = 3 if newest else 2 if newer or self.precision == "rough" else 1
        return {"format": oldest} | plain

    def to_toml(self, path: str | os.PathLike[str] | None = None) -> str:
        """The definition as TOML text, which is also written to ``path`` if one is given."""
        text = tomli_w.dumps(self.to_dict())
        if path is not None:
            with whole_or_nothing(path) as temporary:
                temporary.write_text(text, encoding="utf-8")
        return text

    def replace(self, **changes: Any) -> JetDefinition:
        """A copy with some keys replaced. A table or component is replaced whole."""
        keys = self._keys()
        if self.algorithm is None and changes.get("algorithm") is not None:
            default = JetDefinition()  # what was never set is no reason to refuse
            keys = {key: value for key, value in keys.items() if value != getattr(default, key)}
        return type(self)(**(keys | changes))


def resolved(definition: JetDefinition) -> Resolved:
    """What the definition's components can do."""
    return definition._resolved


def _memberships(value: Any) -> Any:
    if not isinstance(value, list | tuple) or callable(value):
        return component("membership", value)
    if not value:
        raise DefinitionError("membership = []: expected at least one jet shape")
    return tuple(component("membership", v, key=f"membership[{i}]") for i, v in enumerate(value))


def _rounds(value: Any) -> Rounds | None:
    table = value if isinstance(value, Rounds | Mapping) else {"count": value}
    return None if value is None else section("rounds", Rounds, table)


def _observables(value: Any) -> tuple[Observable, ...] | None:
    listed = () if value is None else value if isinstance(value, list | tuple) else (value,)
    made = (component("observable", v, key=f"observables[{i}]") for i, v in enumerate(listed))
    return tuple(made) or None
