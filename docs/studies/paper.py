"""The paper's comparison of algorithms: its table, and its efficiency and resolution maps."""

from __future__ import annotations

import awkward as ak
import numpy as np
import toy_calorimeter
from matplotlib.figure import Figure
from samples import IMAGES, folder_argument, half_width

import fftjet

SEPARATION, PT = np.linspace(0, 1.5, 7), np.linspace(0, 100, 7)


def matched(jets: ak.Array, truth: list[ak.Array]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Per event: whether both jets were found, the second's response, and any fake.

    As in the paper, the closest pair of a jet and a true jet is matched first, both matches must
    be within 0.3, and a fake is a further jet above 10 GeV.
    """
    width, rows = max(3, int(ak.max(ak.num(jets)))), np.arange(len(jets))

    def table(column: ak.Array, filler: float) -> np.ndarray:
        return np.array(ak.fill_none(ak.pad_none(column, width, clip=True), filler))

    pt, apart = table(jets.pt, 0), np.array([table(jets.deltaR(true), 99) for true in truth])
    first = apart.min(axis=2).argmin(axis=0)
    chosen, found = np.empty((2, len(rows)), int), np.ones(len(rows), bool)
    for true in (first, 1 - first):
        jet = chosen[true, rows] = apart[true, rows].argmin(axis=1)
        found &= apart[true, rows, jet] < 0.3
        apart[:, rows, jet] = np.inf
    response = pt[rows, chosen[1]] / truth[1].pt.to_numpy()
    pt[rows, chosen] = 0
    return found, response, (pt > 10).any(axis=1)


def main() -> None:
    events = toy_calorimeter.jet_gun(folder_argument(__doc__), toy_calorimeter.HALF, None)
    towers = toy_calorimeter.towers(events, np.random.default_rng(2))
    truth = [toy_calorimeter.true_jet(events[events.jet == number]) for number in (0, 1)]
    row = np.digitize(truth[1].pt.to_numpy(), PT) - 1
    column = np.digitize(truth[0].deltaR(truth[1]).to_numpy(), SEPARATION) - 1
    inside = (row < 6) & (column < 6)
    methods = {name: fftjet.cluster(towers, name) for name in ("paper", "magnetic")}
    for name in ("kt", "anti_kt"):
        keys = {"algorithm": {"name": name, "radius": 0.5}, "min_pt": 0.5}
        methods[name] = fftjet.cluster(towers, keys)
    figure = Figure((13, 6.2), layout="constrained")
    panels, reference = figure.subplots(2, 4, sharex=True, sharey=True), None
    print("| Algorithm | Efficiency, % | Fake rate, % | Median pt width ratio |\n|---|---|---|---|")
    for (name, jets), (upper, lower) in zip(methods.items(), panels.T, strict=True):
        found, response, fake = matched(jets, truth)
        efficiency, width = np.full((2, 6, 6), np.nan)
        for cell in np.ndindex(6, 6):
            here = (row == cell[0]) & (column == cell[1])
            efficiency[cell] = found[here].mean()
            if efficiency[cell] > 0.5:
                width[cell] = half_width(response[here & found]) / np.median(response[here & found])
        reference = width if reference is None else reference
        figures = (
            100 * found[inside].mean(),
            100 * fake[inside].mean(),
            np.nanmedian(width / reference),
        )
        print("| {} | {:.1f} | {:.2f} | {:.2f} |".format(name, *figures))
        maps = (
            upper.pcolormesh(SEPARATION, PT, efficiency, vmin=0, vmax=1),
            lower.pcolormesh(SEPARATION, PT, width, vmin=0, vmax=0.3, cmap="magma_r"),
        )
        upper.set_title(name)
    for mesh, axes, label in zip(maps, panels, ("efficiency", "relative pt width"), strict=True):
        figure.colorbar(mesh, ax=axes, label=label, pad=0.01)
    figure.supxlabel("separation of the two true jets")
    figure.supylabel("true pt of the second jet [GeV]")
    figure.savefig(IMAGES / "paper.png", dpi=75)


if __name__ == "__main__":
    main()
