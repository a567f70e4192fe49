"""W bosons and top quarks against QCD jets: the prong scores beside soft drop with a shape cut."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import awkward as ak
import numpy as np
from matplotlib.figure import Figure
from samples import IMAGES, folder_argument, numbers

import fftjet
from fftjet_pileup import Detector, overlay

MIN_PT, PILEUP, RUN = 300, 60, 500
CUTS = (0.2, 0.4, 0.6, 0.8)
SETTINGS = PARTICLES, _, DETECTOR, PILED = ("particles", "above 1 GeV", "detector", "with pile-up")
N2, GROOMED_N2, TAU_32 = "soft drop, N2", "soft drop, groomed N2", "soft drop, tau_3 / tau_2"
BANDS = (30, 50, 70, 90, 140, 210, 300)
GROOMED = {"name": "energy_correlators", "groom": "soft_drop", "suffix": "_sd"}
STANDARD = fftjet.JetDefinition.anti_kt(
    0.8, min_pt=MIN_PT, observables=["soft_drop", "n_subjettiness", "energy_correlators", GROOMED]
)


class Task(NamedTuple):
    title: str
    sample: str
    preset: str
    peers: tuple[str, ...]
    window: tuple[float, float]
    efficiency: float


TASKS = (
    Task("W bosons", "boosted_ww", "two_prong", (N2, GROOMED_N2), (70, 90), 0.35),
    Task("top quarks", "boosted_top", "three_prong", (TAU_32,), (140, 210), 0.3),
)


class Jets(NamedTuple):
    """One method's jets in one sample, which has two ``candidates`` for each event."""

    mass: np.ndarray
    score: np.ndarray
    candidates: int

    def scores(self, task: Task) -> np.ndarray:
        """Those in the mass window, highest first."""
        low, high = task.window
        return np.sort(self.score[(self.mass > low) & (self.mass < high)])[::-1]

    def rate(self, task: Task, cuts: np.ndarray | float) -> np.ndarray:
        return np.searchsorted(-self.scores(task), -cuts, side="right") / self.candidates

    def cut(self, task: Task) -> float:
        """The score above which a signal has the task's efficiency."""
        return self.scores(task)[int(task.efficiency * self.candidates)]


def tagged(events: ak.Array, tasks: tuple[Task, ...]) -> dict[str, np.ndarray]:
    """Each method's masses and scores, as two rows."""
    peer, found = ak.flatten(fftjet.cluster(events, STANDARD)), {}
    peer = peer[peer.sd_pt > MIN_PT]
    shapes = {
        N2: numbers(peer.ecf_n2),
        GROOMED_N2: numbers(peer.ecf_n2_sd),
        TAU_32: numbers(peer.tau_3) / numbers(peer.tau_2).clip(1e-9),
    }
    for task in tasks:
        jets = fftjet.cluster(events, fftjet.JetDefinition.preset(task.preset, min_pt=MIN_PT))
        found[task.preset] = np.array([numbers(jets.mass), numbers(jets.prong_score)])
        found |= {name: np.array([numbers(peer.sd_mass), -shapes[name]]) for name in task.peers}
    return found


def as_seen(events: ak.Array, collisions: ak.Array, setting: str, seed: int) -> ak.Array:
    """What all methods are given. Pile-up is removed by flow_2."""
    if setting in SETTINGS[:2]:
        return events if setting == PARTICLES else events[events.pt > 1]
    if setting == DETECTOR:
        return Detector()(events, seed=seed)
    events = Detector()(overlay(events, collisions, PILEUP, seed=seed), seed=seed)
    factors = fftjet.particle_weights(events, {"name": "flow_2", "tracks": "origin"})
    scaled = {"pt": events.pt * factors, "eta": events.eta, "phi": events.phi}
    return ak.zip(scaled | {"mass": events.mass * factors}, with_name="Momentum4D")[factors > 0]


def all_jets(folder: Path, name: str, setting: str, tasks: tuple[Task, ...]) -> dict[str, Jets]:
    events = fftjet.files.read(folder / f"{name}.root", fields=["charge"])
    collisions = fftjet.files.read(folder / "minbias.root", fields=["charge"])
    parts = [
        tagged(as_seen(events[start : start + RUN], collisions, setting, start), tasks)
        for start in range(0, len(events), RUN)
    ]
    return {
        method: Jets(*np.hstack([part[method] for part in parts]), 2 * len(events))
        for method in parts[0]
    }


def report(task: Task, signal: dict[str, dict[str, Jets]], qcd: dict[str, dict[str, Jets]]) -> None:
    print(f"\n{task.title}: QCD rate in % at a signal rate of {task.efficiency}, for {SETTINGS}")
    for method in (task.preset, *task.peers):
        rates = [qcd[each][method].rate(task, signal[each][method].cut(task)) for each in SETTINGS]
        size = qcd[PARTICLES][method].candidates
        cells = [f"{100 * rate:.2f} ± {100 * (rate / size) ** 0.5:.2f}" for rate in rates]
        print(f"| {method} |", " | ".join(cells), "|")
    print("Signal / QCD rates in % for each cut on prong_score")
    for cut in (0.0, *CUTS):
        rates = [
            [jets[each][task.preset].rate(task, cut) for jets in (signal, qcd)] for each in qcd
        ]
        print(f"| {cut} |", " | ".join(f"{100 * a:.2g} / {100 * b:.2g}" for a, b in rates), "|")
    print(f"The % of QCD jets that pass the first table's cut, between the masses {BANDS}")
    for method in (task.preset, *task.peers):
        mass, score, _ = qcd[PARTICLES][method]
        passing = np.histogram(mass[score >= signal[PARTICLES][method].cut(task)], BANDS)[0]
        shares = 100 * passing / np.histogram(mass, BANDS)[0]
        print(f"| {method} |", " | ".join(f"{share:.0f}" for share in shares), "|")


def draw(axes: np.ndarray, task: Task, signal: dict, qcd: dict) -> None:
    curves, spectra, edges = axes[0], axes[1], np.arange(0, 2 * task.window[1], task.window[1] / 14)
    for method, colour in zip((task.preset, *task.peers), ("C3", "C0", "C2"), strict=False):
        for setting, style in zip((PARTICLES, PILED), ("-", "--"), strict=True):
            cuts = qcd[setting][method].scores(task)[9:]  # at least ten QCD jets pass
            rates = (
                signal[setting][method].rate(task, cuts),
                1 / qcd[setting][method].rate(task, cuts),
            )
            label = method if setting == PARTICLES else f"{method}, detector and pile-up"
            curves.plot(*rates, style, color=colour, label=label)
        mass, score, _ = qcd[PARTICLES][method]
        passing = mass[score >= signal[PARTICLES][method].cut(task)]
        for values, style, when in ((mass, ":", "before"), (passing, "-", "after")):
            look = {"color": colour, "linestyle": style, "label": f"{method}, {when} the cut"}
            spectra.hist(values, edges, histtype="step", **look)
    curves.set(xlabel=f"rate of {task.title}", ylabel="1 / rate of QCD jets", yscale="log")
    curves.set_ylim(10, 2e4)  # leaves room for the legend
    curves.set(xlim=(0.05, 0.6), title=f"{task.title}, {task.window[0]} to {task.window[1]} GeV")
    curves.grid(alpha=0.3, which="both")
    spectra.axvspan(*task.window, color="0.92", zorder=0)
    spectra.set(xlabel="groomed mass [GeV]", ylabel="QCD jets", yscale="log", ylim=(1, 1e6))
    spectra.set(xlim=edges[[0, -1]], title=f"QCD mass, at a signal rate of {task.efficiency}")
    for ax in axes:
        ax.legend(frameon=False, fontsize=9, loc="upper right")


def least_separation(preset: str, share: float) -> float:
    """From where two particles, the softer with this share of their pt, are mostly two prongs."""
    count = fftjet.JetDefinition.preset(preset).selector.count
    rng, pt = np.random.default_rng(0), np.array([600 * (1 - share), 600 * share, 300])
    centres, turns = rng.uniform(-1, 1, (2, 100, 1)), rng.uniform(0, 2 * np.pi, (100, 1))
    for separation in np.arange(0.05, 0.3, 0.01):
        places = np.array([0, separation, 0.4j]) * np.exp(1j * turns) + centres[0] + 1j * centres[1]
        columns = {"pt": np.tile(pt, (100, 1)), "eta": places.real, "phi": places.imag}
        jets = fftjet.cluster(ak.zip(columns)[:, :count], preset)
        if ak.sum(jets.n_prongs == count) > 50:
            return separation
    return np.inf


def main() -> None:
    folder, figure = folder_argument(__doc__), Figure((11, 8), layout="constrained")
    qcd = {setting: all_jets(folder, "dijet_large", setting, TASKS) for setting in SETTINGS}
    for task, axes in zip(TASKS, figure.subplots(2, 2), strict=True):
        signal = {setting: all_jets(folder, task.sample, setting, (task,)) for setting in qcd}
        report(task, signal, qcd)
        draw(axes, task, signal, qcd)
    figure.savefig(IMAGES / "two_prong.png", dpi=85)
    for task in TASKS:
        equal, tenth = (least_separation(task.preset, share) for share in (0.5, 0.1))
        print(f"{task.preset} resolves {equal:.2f}, or {tenth:.2f} for a prong with a tenth")


if __name__ == "__main__":
    main()
