"""The usual histograms of many events' jets."""

from __future__ import annotations

import re
from typing import Any

import awkward as ak
import hist
import numpy as np

from .._base.columns import Array
from .._base.optional import optional
from ._style import new_figure

# Fields that have a panel anyway, or that only say how a jet was found.
_PLAIN = frozenset((
    "pt", "eta", "phi", "mass", "scalar_pt", "precluster_eta", "precluster_phi", "pt_estimate",
    "eta_width", "phi_width", "eta_phi_correlation", "multiplicity", "fuzziness", "scale",
    "peak_scale", "recombination_scale", "shape_scale", "node", "model", "bifurcation_distance",
    "converged", "passes", "search_round", "significance", "area", "pileup_pt", "wide_node",
))  # fmt: skip


# Fields in GeV, with any suffix. In other people's names too, pt, mass and energy are words.
_IN_GEV = re.compile(r"(?:sd|trim)_(?:mass|pt).*|(?:.*_)?(?:pt|mass|energy|msoftdrop)(?:_raw)?")
_TAU = re.compile(r"tau_(\d+)(.*)")


def spectra(jets: ak.Array, *, title: str | None = None, weights: Any = None) -> Any:
    """A figure of jets per event, pt, leading pt, eta, phi and mass, drawn with mplhep.

    Each field that an observable or a selector added gets a panel too, and so does each
    tau_N / tau_(N-1). ``weights`` has one weight
    for each event.
    """
    mplhep = optional("mplhep", "plot")
    pt, eta, mass = (
        ak.to_numpy(ak.flatten(jets[name], axis=None)) for name in ("pt", "eta", "mass")
    )
    count = ak.to_numpy(ak.flatten(ak.num(jets["pt"], axis=-1), axis=None))
    leading = ak.to_numpy(ak.flatten(ak.max(jets["pt"], axis=-1), axis=None))
    pt_axis = hist.axis.Regular(50, 0, 1.01 * pt.max(initial=10))
    wide = np.ceil(np.abs(eta).max(initial=1))
    panels = (
        (
            "jets per event",
            "events",
            count,
            hist.axis.Regular(count.max(initial=0) + 2, -0.5, count.max(initial=0) + 1.5),
        ),
        ("jet $p_T$ [GeV]", "jets", pt, pt_axis),
        ("leading jet $p_T$ [GeV]", "events", leading, pt_axis),
        (r"jet $\eta$", "jets", eta, hist.axis.Regular(40, -wide, wide)),
        (
            r"jet $\phi$ [rad]",
            "jets",
            ak.flatten(jets["phi"], axis=None),
            hist.axis.Regular(32, -np.pi, np.pi),
        ),
        (
            "jet mass [GeV]",
            "jets",
            mass,
            hist.axis.Regular(50, mass.min(initial=0), 1.01 * mass.max(initial=1)),
        ),
    )
    added = _added_panels(jets)
    n_columns = 3 if len(added) <= 3 else 4 if len(added) <= 10 else 5
    n_rows = -(-(len(panels) + len(added)) // n_columns)
    figure = new_figure(4 * n_columns, 3.5 * n_rows, title)
    each = np.ones(len(count)) if weights is None else ak.to_numpy(ak.flatten(weights, axis=None))
    for number, (label, unit, values, axis) in enumerate((*panels, *added)):
        ax = figure.add_subplot(n_rows, n_columns, number + 1)
        repeats = count if unit == "jets" else count > 0 if values is leading else 1
        filled: Any = hist.Hist(axis, storage=hist.storage.Weight())
        filled.fill(values, weight=each.repeat(repeats))
        mplhep.histplot(filled, ax=ax, yerr=np.sqrt(filled.variances()), flow="none")
        unit = unit if weights is None else f"weighted {unit}"
        ax.set(xlabel=label, ylabel=unit, xlim=axis.edges[[0, -1]])
        if values is count:
            ax.xaxis.get_major_locator().set_params(integer=True)
        positive = filled.values()[filled.values() > 0]
        if "GeV" in label and number < len(panels) and len(positive):
            ax.set_yscale("log")
            ax.set_ylim(bottom=0.5 if weights is None else 0.5 * positive.min())
        elif filled.values().min() >= 0:
            ax.set_ylim(bottom=0)
    return figure


def _added_panels(jets: ak.Array) -> list[tuple[str, str, Any, Any]]:
    """The label, unit, values and axis for each further field that has a number for each jet."""
    columns = {}
    for name in jets.fields:
        if name in _PLAIN or jets[name].ndim != jets["pt"].ndim or jets[name].fields:
            continue
        values = ak.to_numpy(ak.flatten(jets[name], axis=None))
        is_number = values.dtype.kind in "biuf" and len(values) == ak.count(jets["pt"])
        if is_number and (name != "charge" or values.any()):  # there only for coffea's sake
            columns[name] = values.astype(float)
    for match in filter(None, map(_TAU.fullmatch, list(columns))):
        if (fewer := f"tau_{int(match[1]) - 1}{match[2]}") in columns:
            below = np.where(columns[fewer] > 0, columns[fewer], np.nan)
            columns[f"{match[0]} / {fewer}"] = columns[match[0]] / below
    return [(_with_unit(name), "jets", values, _axis(values)) for name, values in columns.items()]


def _with_unit(name: str) -> str:
    unit = " [GeV]" if _IN_GEV.fullmatch(name) else " [rad]" if "phi" in name.split("_") else ""
    return name + (" [e]" if name.startswith("jet_charge") else unit)


def _axis(values: Array) -> Any:
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 0.0)
    if high - low <= 1e-9 * abs(high) or (high - low < 50 and (finite % 1 == 0).all()):
        margin = max(0.5, 1e-9 * abs(high))
        return hist.axis.Regular(min(round(high - low), 50) + 1, low - margin, high + margin)
    return hist.axis.Regular(40, low, high + 1e-3 * (high - low))
