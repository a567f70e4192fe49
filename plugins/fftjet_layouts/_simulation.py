"""The files of generators and fast simulations: Delphes, EDM4hep and HepMC's ROOT tree."""

from __future__ import annotations

import awkward as ak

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
        },
        unit="GeV",
        sentinels=(999.9, -999.9),  # the eta of a particle with no pt
        weights=["Event.Weight"],
    )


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
        names=names,
    )
