"""The rules that span several keys of a definition."""

from __future__ import annotations

import inspect
from typing import Any

from .._base.errors import DefinitionError, brief, warn
from ..hooks._capabilities import (
    ChecksScales,
    ExpectsScaling,
    HasSpectrum,
    KeepsSum,
    ReadsFields,
    capability,
)
from ..hooks._faults import returned
from .resolved import Resolved
from .settings import MAX_CELLS


def check(definition: Any) -> None:
    """Raise ``DefinitionError`` for keys that are each in order, but cannot go together."""
    check_size(definition, definition.scales)
    _check_algorithm(definition)
    _check_background(definition)
    _check_selector(definition)
    _check_scaling(definition)


def check_size(definition: Any, scales: tuple[float, ...]) -> None:
    """Refuse scales at which the definition would need too much memory."""
    grid, kernel, largest = definition.grid, definition.kernel, scales[0]
    if capability(kernel, HasSpectrum) is None and capability(kernel, ReadsFields) is not None:
        try:
            inspect.signature(kernel).bind(*range(4))
        except TypeError:
            fix = "a kernel gets no fields of the particles; use it as the membership"
            raise DefinitionError(f"kernel = {brief(kernel)}: {fix}") from None
    if scales[-1] < 1e-6 or largest > 1e6:
        raise DefinitionError(f"scales = {brief(scales)}: the limits are 1e-6 and 1e6")
    if abs(definition.peaks.magnitude_power) > 10:
        power = definition.peaks.magnitude_power
        raise DefinitionError(f"peaks.magnitude_power = {power}: expected a value from -10 to 10")
    cells = grid.n_eta * grid.n_phi
    if cells * len(scales) > 16 * MAX_CELLS:
        size = f"scales holds {len(scales)} scales of {cells} cells"
        raise DefinitionError(f"{size}: the limit is {16 * MAX_CELLS} in all; use fewer of either")
    for scale in (largest, scales[-1]):
        eta, phi = returned("kernel", kernel, kernel.reach(scale), 2, "reach")
        rows, columns = 2 * eta / grid.d_eta + 1, 2 * phi / grid.d_phi + 1
        if rows * max(columns, grid.n_phi) > MAX_CELLS:
            size = (
                f"kernel = {brief(kernel)} spans {rows:.3g} x {columns:.3g} cells at scale {scale}"
            )
            raise DefinitionError(f"{size}: the limit is {MAX_CELLS}; use a smaller scale or width")


def _check_algorithm(definition: Any) -> None:
    if definition.algorithm is None:
        return
    parts: Resolved = definition._resolved
    name = f"the algorithm {brief(definition.algorithm)}"
    if parts.spherical and (definition.area or parts.pileup or parts.needs & {"area", "pileup"}):
        key = "area" if definition.area else "background" if parts.pileup else "recombination"
        fix = f"{name} is for e+e- collisions, and its jets have no area in rapidity and phi"
        raise DefinitionError(f"{key} = {brief(getattr(definition, key))}: {fix}")
    summing = capability(definition.algorithm, KeepsSum)
    if summing is not None and not summing.is_four_vector_sum and not parts.keeps_sum:
        fix = f"{name} makes the jets' momenta itself; give one scheme or the other"
        raise DefinitionError(f"recombination = {brief(definition.recombination)}: {fix}")


def _check_background(definition: Any) -> None:
    parts: Resolved = definition._resolved
    fix = 'it needs a background that measures pile-up, such as "pileup"'
    if definition.peaks.min_significance and parts.pileup is None:
        value = definition.peaks.min_significance
        raise DefinitionError(f"peaks.min_significance = {value}: {fix}")
    if "pileup" in parts.needs and parts.pileup is None:
        raise DefinitionError(f"recombination = {brief(definition.recombination)}: {fix}")
    if parts.pileup is not None and definition.grid.power != 1:
        fix = "a pile-up background needs the energies themselves; use power = 1"
        raise DefinitionError(f"grid.power = {definition.grid.power}: {fix}")
    if parts.claim_fields and (definition.area or parts.needs & {"area", "pileup"}):
        reads = f"the background or jet shape reads the particles' {', '.join(parts.claim_fields)}"
        fix = "so it has no value between them; use models that depend on place and energy alone"
        raise DefinitionError(f"area = True: {reads}, {fix}")


def _check_selector(definition: Any) -> None:
    if (selector := capability(definition.selector, ChecksScales)) is not None:
        try:
            selector.check_scales(definition.scales)
        except ValueError as error:
            raise DefinitionError(f"selector.{error}") from None


def _check_scaling(definition: Any) -> None:
    scaling = definition.scaling
    if scaling and scaling.width_power and not definition.iteration:
        value = scaling.width_power
        raise DefinitionError(f"scaling.width_power = {value}: widths need an iteration; add one")
    if scaling and scaling.prior_power and definition.prior_power:
        value = definition.prior_power
        raise DefinitionError(f"prior_power = {value}: scaling has one too; keep only one of them")
    if scaling and scaling.estimate == "pt_extrapolated" and len(definition.scales) == 1:
        fix = "one scale leaves nothing to extrapolate; give several"
        raise DefinitionError(f'scaling.estimate = "pt_extrapolated": {fix}')
    for shape in definition._resolved.shapes:
        if (model := capability(shape.function, ExpectsScaling)) is None:
            continue
        expected = model.expected_scaling
        law = {key: getattr(expected, key) for key in ("factor", "power", "width_power")}
        if scaling is None or any(getattr(scaling, key) != value for key, value in law.items()):
            keys = ", ".join(f"{key} = {value:g}" for key, value in law.items())
            fix = f"scaling = {{ {keys} }}{' with an iteration' if law['width_power'] else ''}"
            warn(f"membership = {brief(model)} is read at a scale it was not made for: set {fix}")
