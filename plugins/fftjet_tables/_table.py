"""The interpolation table, as a kernel and as a jet shape."""

from __future__ import annotations

import base64
import copy
import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

import fftjet

from ._axes import Array, Axes, checked_axes, moment, shape_of, volumes
from ._format import MAX_BYTES, decode, encode
from ._lookup import Lookup
from ._plot import figure_of

_SHIPPED = Path(__file__).parent / "shipped"


class Table:
    """A kernel or jet shape interpolated from a table, such as a learned fragmentation function.

    Its axes are ``radius``, or ``eta`` and ``phi``, as offsets from the jet. With a ``scale``
    axis it is read at the recombination scale, which the definition's ``scaling`` sets. With an
    ``energy`` axis it is a number of deposits per unit area and GeV; as a kernel, that is
    integrated to the energy flow. It is linear between bin centres, or in their logarithm for the
    scale, and zero beyond its reach.
    In scale and energy the end bins hold, down to an energy of zero.

    A table carries its values with it, so a definition that uses one needs no file later. Give
    one of the first four arguments.

    Parameters
    ----------
    histogram
        A ``hist.Hist`` with such axes, whose bins hold densities.
    path
        A file from :meth:`save`.
    data
        Such a file's bytes in base64, as a stored definition has them.
    shipped
        A table that comes with fftjet: ``"magnetic"``, of quark jets in the paper's calorimeter,
        with a scaling ``power`` of -1; or ``"particles"``, of generator particles within 0.4 of
        anti-kt jets, with a ``power`` of -0.25 and a ``width_power`` of -1.
    scale_power
        For a table with no scale axis, as for :class:`fftjet.Shape`.
    scaling
        What the scale axis means, as in a definition. A file or a learned table brings its own.
        A definition that would read the table at other scales then draws a warning.
    """

    _scaling: fftjet.Scaling | None = None

    def __init__(
        self,
        histogram: Any = None,
        *,
        path: str | os.PathLike[str] | None = None,
        data: str | None = None,
        shipped: str | None = None,
        scale_power: float | None = None,
        scaling: fftjet.Scaling | Mapping[str, float] | None = None,
    ) -> None:
        if sum(source is not None for source in (histogram, path, data, shipped)) != 1:
            raise fftjet.InputError("a table needs one of path, shipped, data and histogram")
        if shipped is not None:
            names = sorted(file.stem for file in _SHIPPED.glob("*.table"))
            if shipped not in names:
                raise fftjet.InputError(f"shipped = {shipped!r}: choose from {', '.join(names)}")
            path = _SHIPPED / f"{shipped}.table"
        if path is not None:
            axes, values, stored = _read(path)
        elif data is not None:
            axes, values, stored = _decoded(base64.b64decode(data))
        else:
            axes, values, stored = *_from_histogram(histogram), None
        if scale_power is not None and ("scale" in axes or not abs(scale_power) <= 4):
            fix = "expected a value from -4 to 4, and only for a table with no scale axis"
            raise fftjet.InputError(f"scale_power = {scale_power}: {fix}")
        self._axes, self._values, self._scale_power = axes, values, scale_power
        if scaling is not None and "scale" not in axes:
            raise fftjet.InputError("scaling: only a table with a scale axis has one")
        made = fftjet.Scaling(**scaling) if isinstance(scaling, Mapping) else scaling  # type: ignore[arg-type]
        self._scaling = made or stored

    @property
    def expected_scaling(self) -> fftjet.Scaling | None:
        """What the scale axis means, if that is known: factor x pt**power x width**width_power."""
        return self._scaling

    @property
    def axes(self) -> dict[str, Array]:
        """The edges of the bins, by axis."""
        return {name: edges.copy() for name, edges in self._axes.items()}

    def to_hist(self) -> Any:
        """The table as a ``hist.Hist`` of densities."""
        return as_histogram(self._axes, self._values)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table to a file, whole or not at all. Reading it runs no code. It holds:

        1. The line ``fftjet-table 2``, or ``1`` if it has no scaling.
        2. A line of JSON, ``{"axes": {NAME: [edges]}, "scaling": {...}}``, with the axes in the
           order scale, radius, eta, phi, energy.
        3. At most 2^25 values as little-endian float32, last axis fastest, compressed with zlib.
        4. The CRC-32 of all that went before, as four little-endian bytes.
        """
        with fftjet.files.whole_or_nothing(path) as temporary:
            temporary.write_bytes(encode(self._axes, self._values, self._scaling))

    def integrals(self) -> tuple[Array, Array]:
        """The paper's two integrals at each scale: the number of deposits, and their energy.

        Without an energy axis, both are the integral over the plane.
        """
        first = int("scale" in self._axes)
        slices = self._values.reshape(len(self._values) if first else 1, -1)
        count, energy = (slices @ volumes(self._axes, power).ravel() for power in (0, 1))
        return count, energy

    def flow(self) -> Table:
        """The table with its energy axis integrated out, weighted by energy."""
        if "energy" not in self._axes:
            return self
        axes = {name: edges for name, edges in self._axes.items() if name != "energy"}
        values = np.maximum(self._values @ moment(self._axes["energy"], 1), 0)
        return Table(
            as_histogram(axes, values), scale_power=self._scale_power, scaling=self._scaling
        )

    def plot(self) -> Any:
        """A matplotlib figure of the energy flow and, if there is one, the spectrum of deposits."""
        return figure_of(self._axes, self._values, self.flow()._values, self._scaling)

    @property
    def elliptical(self) -> bool:
        """Whether it is zero in the corners of its reach."""
        return "radius" in self._axes

    def reach(self, scale: Any) -> tuple[Any, Any]:
        """Half extents in eta and phi."""
        names = ("radius", "radius") if "radius" in self._axes else ("eta", "phi")
        eta, phi = (np.abs(self._axes[name]).max() * self._factor(scale) for name in names)
        return eta, phi

    def __call__(self, d_eta: Array, d_phi: Array, energy: Array, scale: Array) -> Array:
        """The interpolated value."""
        if not self._scale_power:
            return self._lookup(d_eta, d_phi, energy, scale)
        factor = self._factor(scale)
        return self._lookup(d_eta / factor, d_phi / factor, energy, scale) / factor**2

    def as_kernel(self) -> Table:
        """The energy flow, growing with the scale unless the table says how it changes."""
        # A subclass's own values must not be traded for the plain table's flow.
        kernel = self.flow() if type(self).__call__ is Table.__call__ else self
        if self._scale_power is None and "scale" not in self._axes:
            kernel = copy.copy(kernel)
            kernel._scale_power = 1.0
        return kernel

    def to_dict(self) -> dict[str, Any]:
        """The parameters that make this table again, its values included."""
        # Our own tables are known by their values, so release 1.0's format serves for them.
        implied = self._scaling == _known_scaling(self._values)
        data = self._encoded if implied else encode(self._axes, self._values, self._scaling)
        return {"data": base64.b64encode(data).decode(), "scale_power": self._scale_power}

    def _factor(self, scale: Any) -> Any:
        return scale**self._scale_power if self._scale_power else 1.0

    @cached_property
    def _lookup(self) -> Lookup:
        return Lookup.of(self._axes, self._values)

    @cached_property
    def _encoded(self) -> bytes:
        return encode(self._axes, self._values)

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k not in {"_lookup", "_encoded"}}

    def __eq__(self, other: object) -> bool:
        same_kind = type(other) is type(self) and self._scale_power == other._scale_power
        return same_kind and self._encoded == other._encoded  # type: ignore[attr-defined]

    def __hash__(self) -> int:
        return hash((self._encoded, self._scale_power))

    def __repr__(self) -> str:
        bins = zip(self._axes, shape_of(self._axes), strict=True)
        return f"Table({' x '.join(f'{count} {name}' for name, count in bins)})"


def as_histogram(axes: Axes, values: Array) -> Any:
    import hist

    made = [hist.axis.Variable(edges, name=name, flow=False) for name, edges in axes.items()]
    return hist.Hist(*made, data=values)


def _from_histogram(histogram: Any) -> tuple[Axes, Array]:
    if not hasattr(histogram, "axes") or not hasattr(histogram, "values"):
        raise fftjet.InputError(f"histogram = {histogram!r}: expected a hist.Hist; a file is path=")
    names = [getattr(axis, "name", "") for axis in histogram.axes]
    axes = checked_axes({n: axis.edges for n, axis in zip(names, histogram.axes, strict=True)})
    return axes, _checked(np.transpose(histogram.values(), [names.index(name) for name in axes]))


def _decoded(data: bytes) -> tuple[Axes, Array, fftjet.Scaling | None]:
    axes, values, scaling = decode(data)
    return axes, _checked(values), scaling or _known_scaling(values)


def _known_scaling(values: Array) -> fftjet.Scaling | None:
    """Format 1 does not say what the scale means, but we know our own tables."""
    known = (decode(file.read_bytes()) for file in _SHIPPED.glob("*.table"))
    return next((law for _, shipped, law in known if np.array_equal(shipped, values)), None)


def _read(path: str | os.PathLike[str]) -> tuple[Axes, Array, fftjet.Scaling | None]:
    content = fftjet.files.read_bytes(path, MAX_BYTES)
    try:
        return _decoded(content)
    except fftjet.InputError as error:
        raise fftjet.FileError(f"{path}: {error}") from None


def _checked(values: Array) -> Array:
    if not ((values >= 0) & (values < 1e38)).all() or not values.any():
        raise fftjet.InputError("a table's values must be finite, not negative, and not all zero")
    return np.array(values, np.float32, order="C")
