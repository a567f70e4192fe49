"""The membership M of each (deposit, seed) pair: the seed's jet shape times its prior."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._base.columns import Array, Rows
from .._base.errors import InputError, brief
from .._definition.resolved import JetShape
from ..hooks._faults import fault, returned
from .pairs import Pairs

#: The column with the size of the shapes while they grow. No user's field has such a name.
SIZE = "size in this pass"


class Shapes:
    """Each seed's jet shape, with its scale, axis ratio and prior."""

    def __init__(self, seeds: Rows, shapes: tuple[JetShape, ...]) -> None:
        self._shapes, self._scale = shapes, seeds["recombination_scale"]
        self._same_scale = seeds.n_rows == 0 or self._scale.min() == self._scale.max()
        self._model, self.prior = seeds.columns.get("model"), seeds.columns.get("prior")
        self._stretch = np.sqrt(seeds["ratio"]) if "ratio" in seeds else None
        self._size = seeds.columns.get(SIZE)
        if self._model is not None and self._model.max(initial=0) >= len(shapes):
            fix = f"the definition has {len(shapes)} jet shapes, counted from 0"
            raise InputError(f"a seed asks for model {self._model.max()}, but {fix}")
        #: (seeds, 4): each one's eta and phi, and its reach in each.
        self.boxes = np.empty((seeds.n_rows, 4))
        self.boxes[:, 0], self.boxes[:, 1] = seeds["eta"], seeds["phi"]
        for (model, _, _), rows in self._by_model(self._model):
            scale = self._scale[rows]
            reach = model.reach(scale)
            if not hasattr(reach, "__len__") or len(reach) != 2:
                wrong = f"returned the reach {brief(reach)}, not (eta, phi)"
                raise fault("membership", model, wrong)
            for axis, extent in enumerate(reach):
                extent = returned("membership", model, np.minimum(extent, 1e6), len(scale), "reach")
                self.boxes[rows, 2 + axis] = extent
        if self._stretch is not None:
            self.boxes[:, 2] *= self._stretch
            self.boxes[:, 3] /= self._stretch
        if self._size is not None:
            self.boxes[:, 2:] *= self._size[:, None]

    def _by_model(self, model: Array | None) -> Iterator[tuple[JetShape, Any]]:
        if model is None:
            yield self._shapes[0], slice(None)
        else:
            yield from ((shape, (model == i).nonzero()[0]) for i, shape in enumerate(self._shapes))

    def values(self, pairs: Pairs, extras: Mapping[str, Array]) -> Array:
        """M for each pair. ``extras`` has the further fields of all deposits."""
        d_eta, d_phi, size = pairs.d_eta, pairs.d_phi, len(pairs.seed)
        seed = pairs.seed.astype(np.intp)  # or each take would do so
        if self._stretch is not None:
            stretch = self._stretch.take(seed)
            d_eta, d_phi = d_eta / stretch, d_phi * stretch
        if self._size is not None:
            d_eta, d_phi = (offset / self._size.take(seed) for offset in (d_eta, d_phi))
        if self._same_scale:  # a view, which lets a shape work out its size once
            scale = np.ndarray(size, np.float64, self._scale[:1], strides=(0,))
        else:
            scale = self._scale.take(seed)
        columns = [column.view() for column in (d_eta, d_phi, pairs.pt, scale)]
        for column in columns:
            column.flags.writeable = False

        def evaluated(shape: JetShape, rows: Any) -> Array:
            arguments = [column[rows] for column in columns]
            arguments += [extras[name].take(pairs.deposit[rows]) for name in shape.fields]
            given = shape.function(*arguments)
            return returned("membership", shape.function, given, len(arguments[0]))

        if self._model is None:
            values = evaluated(self._shapes[0], slice(None))
        else:
            values = np.empty(size)
            for shape, rows in self._by_model(self._model.take(seed)):
                values[rows] = evaluated(shape, rows)
        return values if self.prior is None else values * self.prior.take(seed)
