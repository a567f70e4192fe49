"""The picture of a table."""

from __future__ import annotations

from typing import Any

import numpy as np

import fftjet

from ._axes import Array, Axes, centres, volumes

_MOST_SLICES = 3
_TYPICAL_PT = 50  # GeV


def _title(scale: float, scaling: fftjet.Scaling | None) -> str:
    """The jets that a slice of the table is for: by their pt, if the scale says it."""
    if scaling is None or not scaling.power:
        return f"scale = {scale:.3g}"
    if not scaling.width_power:
        pt = (scale / scaling.factor) ** (1 / scaling.power)
        return f"jet pt = {pt:.0f} GeV" if pt >= 100 else f"jet pt = {pt:.3g} GeV"
    # Jets of any pt can share this scale, so it is told by the width of a typical one.
    width = (scale / scaling.factor / _TYPICAL_PT**scaling.power) ** (1 / scaling.width_power)
    return f"jet width = {width:.2g} at pt = {_TYPICAL_PT} GeV"


def figure_of(axes: Axes, values: Array, flow: Array, scaling: fftjet.Scaling | None) -> Any:
    """``flow`` is ``values`` with any energy axis integrated out."""
    try:
        from matplotlib.colors import LogNorm
        from matplotlib.figure import Figure
    except ImportError:
        raise fftjet.FFTJetError("this needs matplotlib: pip install matplotlib") from None
    if "scale" in axes:
        chosen = np.unique(np.linspace(0, len(flow) - 1, _MOST_SLICES).round().astype(int))[::-1]
        titles = [_title(np.sqrt(axes["scale"][i : i + 2].prod()), scaling) for i in chosen]
    else:
        flow, values, chosen, titles = flow[None], values[None], np.array([0]), ["all scales"]
    count = (1 if "radius" in axes else len(chosen)) + ("energy" in axes)
    figure = Figure((4.2 * count, 4), layout="constrained")
    panels = list(figure.subplots(1, count, squeeze=False)[0])
    if "energy" in axes:
        ax, places = panels.pop(), {k: v for k, v in axes.items() if k != "energy"}
        for index, title in zip(chosen, titles, strict=True):
            spectrum = np.tensordot(volumes(places, 0), values[index], values.ndim - 2)
            ax.plot(centres(axes["energy"]), spectrum, label=title)
        ax.set(xlabel="deposit energy [GeV]", ylabel="deposits per GeV", yscale="log")
        ax.set_xscale("log" if axes["energy"][0] >= 0 else "linear")
        ax.legend(frameon=False)
    for place, (index, title) in enumerate(zip(chosen, titles, strict=True)):
        if "radius" in axes:
            panels[0].plot(centres(axes["radius"]), flow[index], label=title)
            panels[0].set(xlabel="radius", ylabel="energy flow", yscale="log")
            panels[0].legend(frameon=False)
        else:
            norm = LogNorm(flow.max() / 1e4, flow.max(), clip=True)
            shown = flow[index].T.clip(norm.vmin)
            mesh = panels[place].pcolormesh(axes["eta"], axes["phi"], shown, norm=norm)
            panels[place].set(xlabel=r"$\Delta\eta$", ylabel=r"$\Delta\phi$", title=title)
    if "radius" not in axes:
        figure.colorbar(mesh, ax=panels, label="energy flow")
    return figure
