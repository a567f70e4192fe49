"""W bosons against QCD jets, on the half of the samples that the preset was not tuned on."""

from __future__ import annotations

import awkward as ak
import numpy as np
from matplotlib.figure import Figure
from samples import IMAGES, folder_argument, for_fastjet, numbers, sequence

import fftjet


def two_prong(events: ak.Array) -> np.ndarray:
    jets = fftjet.cluster(events, "two_prong")
    return numbers(jets.mass[jets.pt > 300])


def soft_drop(events: ak.Array) -> np.ndarray:
    """z_cut = 0.1 and beta = 0, on anti-kt jets with R = 0.8."""
    parts = ak.flatten(sequence(for_fastjet(events), "antikt", 0.8).constituents(300))
    groomed = sequence(ak.to_packed(parts), "cambridge", 3.0).exclusive_jets_softdrop_grooming()
    return numbers(groomed.msoftdrop[groomed.ptsoftdrop > 300])


def main() -> None:
    folder, figure = folder_argument(__doc__), Figure((10, 3.6), layout="constrained")
    samples = [
        fftjet.files.read(folder / f"{name}.root", start=500) for name in ("boosted_ww", "dijet")
    ]
    panels = figure.subplots(1, 2)
    print("| Method | W rate | QCD rate | W rate / sqrt(QCD rate) |\n|---|---|---|---|")
    for method in (two_prong, soft_drop):
        masses = [method(events) for events in samples]
        tags = [((mass > 70) & (mass < 90)).sum() for mass in masses]
        w, qcd = (count / (2 * len(events)) for count, events in zip(tags, samples, strict=True))
        error = w / qcd**0.5 * np.sqrt((1 - w) / tags[0] + 0.25 / tags[1])
        print(f"| {method.__name__} | {w:.2f} | {qcd:.3f} | {w / qcd**0.5:.2f} ± {error:.2f} |")
        for ax, mass, title in zip(panels, masses, ("W bosons", "QCD jets"), strict=True):
            ax.hist(mass, np.arange(0, 165, 5), histtype="step", label=method.__name__)
            ax.set(
                xlabel="groomed mass [GeV]", ylabel="jets above 300 GeV", title=title, yscale="log"
            )
    panels[0].legend(frameon=False)
    figure.savefig(IMAGES / "two_prong.png", dpi=80)


if __name__ == "__main__":
    main()
