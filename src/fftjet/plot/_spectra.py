"""The usual histograms of many events' jets."""

from __future__ import annotations

from typing import Any

import awkward as ak
import hist
import numpy as np

from .._base.optional import optional
from ._figures import new_figure


def spectra(jets: ak.Array, *, title: str | None = None, weights: Any = None) -> Any:
    """A figure of jets per event, pt, leading pt, eta, phi and mass, drawn with mplhep.

    ``weights`` has one weight for each event.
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
            r"jet $\phi$",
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
    figure = new_figure(12, 7, title)
    each = np.ones(len(count)) if weights is None else ak.to_numpy(ak.flatten(weights, axis=None))
    for ax, (label, unit, values, axis) in zip(figure.subplots(2, 3).flat, panels, strict=True):
        repeats = count if unit == "jets" else count > 0 if values is leading else 1
        filled: Any = hist.Hist(axis, storage=hist.storage.Weight())
        filled.fill(values, weight=each.repeat(repeats))
        mplhep.histplot(filled, ax=ax, yerr=np.sqrt(filled.variances()), flow="none")
        unit = unit if weights is None else f"weighted {unit}"
        ax.set(xlabel=label, ylabel=unit, xlim=axis.edges[[0, -1]])
        positive = filled.values()[filled.values() > 0]
        if "GeV" in label and len(positive):
            ax.set_yscale("log")
            ax.set_ylim(bottom=0.5 if weights is None else 0.5 * positive.min())
        elif filled.values().min() >= 0:
            ax.set_ylim(bottom=0)
    return figure
