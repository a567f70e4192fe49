"""ATLAS xAOD and its derivations, such as PHYSLITE."""

from __future__ import annotations

import re

from fftjet.hooks import Contents, Layout

# A container's variables are in two stores. A TTree has a dot after them, and an RNTuple a colon.
_VARIABLE = re.compile(r"(.+?)Aux(?:Dyn)?[.:]+(.+)")
_CALIBRATED = {"calE": "e", "calEta": "eta", "calPhi": "phi", "calM": "m"}
_FLOWS = [
    f"{kind}ChargedParticleFlowObjects+{kind}NeutralParticleFlowObjects"
    for kind in ("CHSG", "CHS", "Global", "JetETMiss")
]


def xaod(contents: Contents) -> Layout | None:
    """ATLAS xAOD and PHYSLITE, as a TTree or an RNTuple, in MeV."""
    matches = filter(None, map(_VARIABLE.fullmatch, contents.columns))
    names = {m[0]: f"{m[1]}.{_CALIBRATED.get(m[2], m[2])}" for m in matches}
    if not any(name.endswith((".pt", ".px", ".e", ".eventNumber")) for name in names.values()):
        return None
    column = {name: original for original, name in names.items()}
    whole = [*_FLOWS, "CaloCalTopoClusters", "TruthParticles"]
    partial = {
        "Truth*": "only some kinds of generated particles",
        "HardScatterParticles": "only the hard process",
        "BornLeptons": "only the leptons of the hard process",
        "egammaClusters": "only the clusters of electrons and photons",
    }
    if "AnalysisJets.pt" in column:  # PHYSLITE
        whole.remove("CaloCalTopoClusters")
        partial["CaloCalTopoClusters"] = partial["egammaClusters"]
    numbers = {"run": "runNumber", "luminosityBlock": "lumiBlock", "event": "eventNumber"}
    return Layout(
        whole=whole,
        partial=partial,
        unit="MeV",
        identifiers={key: column.get(f"EventInfo.{name}", "") for key, name in numbers.items()},
        weights=[column.get("EventInfo.mcEventWeights", "")],
        names=names,
    )
