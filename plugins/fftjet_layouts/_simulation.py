"""The files of generators and fast simulations: Delphes, EDM4hep and HepMC's ROOT tree."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import awkward as ak
import numpy as np

from fftjet.hooks import Contents, Layout


def delphes(contents: Contents) -> Layout | None:
    """Delphes: its particle flow, else its towers, else the generated particles."""
    named = any(
        {f"{name}.Eta", f"{name}.Phi"} <= contents.columns.keys()
        and (contents.tree == "Delphes" or f"{name}_size" in contents.columns)
        for name in contents.collections
    )
    if not named:
        return None
    return Layout(
        whole=[
            "ParticleFlowCandidate",
            "EFlowTrack+EFlowPhoton+EFlowNeutralHadron",
            "EFlowTrack+EFlowTower+EFlowMuon",
            "EFlowTrack+EFlowTower",
            "Tower",
            "Particle",
            "GenParticle",
        ],
        partial={
            "Track": "only charged particles",
            "EFlowTrack": "only charged particles",
            "EFlowPhoton": "only photons",
            "EFlowNeutralHadron": "only neutral hadrons",
            "EFlowTower": "only neutral particles",
        },
        unit="GeV",
        sentinels=(999.9, -999.9),  # the eta of a particle with no pt
        weights=["Event.Weight"],
        derived={name: _pileup_fields(contents, name) for name in contents.collections},
    )


def _pileup_fields(
    contents: Contents, name: str
) -> dict[str, tuple[list[str], Callable[..., Any]]]:
    """The same five fields for tracks and towers, so that they can be joined.

    ``IsRecoPU`` is the verdict of Delphes's vertex finding. ``IsPU`` is the truth, which only
    ``hard`` may know.
    """
    fields = contents.collections[name]
    found: dict[str, tuple[list[str], Callable[..., Any]]] = {}
    if "Charge" in fields:
        found["charge"] = ["Charge"], lambda charge: charge
        found["pdgId"] = ["PID"], lambda code: code
        found["origin"] = ["Charge", "IsRecoPU"], _origin
        found["chs"] = ["Charge", "IsRecoPU"], lambda *both: _origin(*both) >= 0
        found["hard"] = ["IsPU"], lambda pileup: (pileup == 0).astype(np.float32)
    elif "Eem" in fields or "ET" in fields:
        found["charge"] = ["Eta"], lambda eta: np.zeros(len(eta), np.int32)
        code = {"EFlowPhoton": 22, "EFlowNeutralHadron": 130}.get(name, 0)
        found["pdgId"] = ["Eta"], lambda eta: np.full(len(eta), code, np.int32)
        found["origin"] = ["Eta"], lambda eta: np.zeros(len(eta), np.int8)
        found["chs"] = ["Eta"], lambda eta: np.ones(len(eta), bool)
    if "HardEnergyFraction" in fields:  # rounding takes it a little outside its range
        found["hard"] = ["HardEnergyFraction"], lambda share: share.clip(0, 1)
    return found


def _origin(charge: Any, pileup: Any) -> Any:
    return ((charge != 0) * np.where(pileup, -1, 1)).astype(np.int8)


def edm4hep(contents: Contents) -> Layout | None:
    """EDM4hep and EDM4eic: the reconstructed particles, else the generated ones."""
    particles = [name for name in contents.collections if f"{name}.momentum.x" in contents.columns]
    generated = [name for name in particles if "generatorStatus" in contents.collections[name]]
    if not generated and not any("goodnessOfPID" in contents.collections[n] for n in particles):
        return None
    usual = ["ReconstructedParticles", "PandoraPFOs", "Particle", "MCParticles", "MCParticle"]
    return Layout(
        whole=[*usual, *generated * (len(generated) == 1)],
        partial={
            "ReconstructedChargedParticles": "only charged particles",
            "MCParticlesSkimmed": "a pruned generator record",
        },
        unit="GeV",
        weights=["EventHeader.weight"] if _is_filled(contents, "EventHeader.weight") else [],
    )


def _is_filled(contents: Contents, column: str) -> bool:
    """A program that knows no weight leaves it at zero, which would empty every histogram."""
    if column not in contents.columns:
        return False
    values = ak.flatten(contents.sample(column), axis=None)
    return not len(values) or bool(ak.any(values != 0))


def hepmc_tree(contents: Contents) -> Layout | None:
    """The tree that HepMC 3 writes with ROOT, in the unit that it declares."""
    end = "particles.momentum.m_v1"
    event = next((name.removesuffix(end) for name in contents.columns if name.endswith(end)), None)
    if event is None:
        return None
    declared = f"{event}momentum_unit"
    in_mev = declared in contents.columns and contents.sample(declared)[:1].to_list() == [0]
    names = {
        name: name.removeprefix(event)
        for name in contents.columns
        if name.startswith(f"{event}particles.")
    }
    # The stored mass is the generator's, and zero unless it was set. The energy is always there.
    names[f"{event}particles.mass"] = "particles.generated_mass"
    return Layout(
        whole=["particles"],
        unit="MeV" if in_mev else "GeV",
        identifiers={"event": f"{event}event_number"},
        weights=[f"{event}weights"],
        weight_names=_weight_names(contents),
        names=names,
    )


def _weight_names(contents: Contents) -> list[str]:
    """HepMC 3 repeats them in each entry, and its first releases left them out."""
    try:
        return [*ak.flatten(contents.sample("GenRunInfo.weight_names")[:1]).to_list()]
    except KeyError:
        return []
