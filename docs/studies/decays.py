"""How often the hardest jets give back both decays of an event, for each way of choosing them."""

from __future__ import annotations

import itertools
import warnings

import awkward as ak
import numpy as np
from samples import folder_argument

import fftjet
from fftjet import JetDefinition

#: Each sample's title, and its number of quarks.
SAMPLES = {
    "ttbar": ("Top pairs", 6),
    "boosted_top": ("Fast top pairs", 6),
    "boosted_ww": ("Fast W pairs", 4),
}
TREE = {
    "scales": {"min": 0.05, "max": 0.5, "count": 25},
    "grid": {"n_eta": 208, "n_phi": 128},
    "peaks": {"min_pt": 15},
    "tree": {"max_distance": 1.0},
}


def definitions(count: int) -> dict[str, JetDefinition]:
    made = {f"anti-kt, R = {R}": JetDefinition.anti_kt(R) for R in (0.4, 0.2)}
    kt = {"name": "kt", "radius": 0.4, "n_jets": count}
    made["Exclusive kt, R = 0.4"] = JetDefinition(algorithm=kt)
    for name, keys in (("n_jets", {"count": count}), ("most_stable", {}), ("per_jet", {})):
        made[f"`{name}`"] = JetDefinition(selector={"name": name} | keys, **TREE)
    return made


def recovered(jets: ak.Array, count: int) -> float:
    """The share of events in which some order of the hardest jets has all masses within 15%."""
    hardest = jets[ak.num(jets) >= count][:, :count]
    momenta = np.array([getattr(hardest, name).to_numpy() for name in ("px", "py", "pz", "E")])

    def near(mass: float, *some: int) -> np.ndarray:
        px, py, pz, energy = momenta[..., some].sum(axis=-1)
        return abs(np.sqrt(abs(energy**2 - px**2 - py**2 - pz**2)) / mass - 1) < 0.15

    found = np.zeros(len(hardest), bool)
    for a, b, c, d, *bottoms in itertools.permutations(range(count)):
        tops = not bottoms or near(173, a, b, bottoms[0]) & near(173, c, d, bottoms[1])
        found |= near(80.4, a, b) & near(80.4, c, d) & tops
    return found.sum() / len(jets)


def main() -> None:
    warnings.filterwarnings("ignore", "some events have fewer")  # they count as not recovered
    folder, rows = folder_argument(__doc__), {}
    for name, (_, count) in SAMPLES.items():
        events = fftjet.files.read(folder / f"{name}.root")
        for label, definition in definitions(count).items():
            share = recovered(fftjet.cluster(events, definition), count)
            rows.setdefault(label, []).append(f"{100 * share:.0f}%")
    print("| Jets |", " | ".join(title for title, _ in SAMPLES.values()), "|\n|---|---|---|---|")
    for label, shares in rows.items():
        print(f"| {label} |", " | ".join(shares), "|")


if __name__ == "__main__":
    main()
