"""ATLAS xAOD and its derivations, such as PHYSLITE."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from fftjet.hooks import Contents, Layout

# A container's variables are in two stores. A TTree has a dot after them, and an RNTuple a colon.
_VARIABLE = re.compile(r"(.+?)Aux(?:Dyn)?[.:]+(.+)")
_CALIBRATED = {"calE": "e", "calEta": "eta", "calPhi": "phi", "calM": "m"}
_FLOW = "{0}ChargedParticleFlowObjects+{0}NeutralParticleFlowObjects"
# Jets are made of the first two. The others' tracks still lack the weights that take out what the
# calorimeter has counted already.
_CORRECTED, _RAW = ("CHSG", "CHS"), ("Global", "JetETMiss")
_JET_INPUT = re.compile(r"Clusters?$|ParticleFlowObjects$|Towers?$|^UFO")
_FROM_HARD_VERTEX = ("matchedToPV", "DFCommonPFlow_PVMatched")
_FIRST_SIMULATED = 200_000  # the barcode from which particles are Geant4's


def xaod(contents: Contents) -> Layout | None:
    """ATLAS xAOD and PHYSLITE, as a TTree or an RNTuple, in MeV."""
    matches = filter(None, map(_VARIABLE.fullmatch, contents.columns))
    names = {m[0]: f"{m[1]}.{_CALIBRATED.get(m[2], m[2])}" for m in matches}
    if not any(name.endswith((".pt", ".px", ".e", ".eventNumber")) for name in names.values()):
        return None
    column = {name: original for original, name in names.items()}
    whole = [*map(_FLOW.format, _CORRECTED + _RAW), "CaloCalTopoClusters", "TruthParticles"]
    partial = {
        "Truth*": "only some kinds of generated particles",
        "HardScatterParticles": "only the hard process",
        "BornLeptons": "only the leptons of the hard process",
        "egammaClusters": "only the clusters of electrons and photons",
        "*ChargedParticleFlowObjects": "only charged particles",
        "*NeutralParticleFlowObjects": "only neutral particles",
    }
    partial |= {_FLOW.format(kind): "particle flow before ATLAS's corrections" for kind in _RAW}
    fields: dict[str, set[str]] = {}
    for container, _, field in (name.partition(".") for name in column):
        fields.setdefault(container, set()).add(field)
    if "AnalysisJets.pt" in column:  # PHYSLITE
        whole.remove("CaloCalTopoClusters")
        partial["CaloCalTopoClusters"] = partial["egammaClusters"]
    numbers = {"run": "runNumber", "luminosityBlock": "lumiBlock", "event": "eventNumber"}
    return Layout(
        whole=whole,
        partial=partial,
        unit="MeV",
        hint="PHYSLITE lacks most particles. A full AOD has all particle flow and clusters",
        identifiers={key: column.get(f"EventInfo.{name}", "") for key, name in numbers.items()},
        weights=[column.get("EventInfo.mcEventWeights", "")],
        names=names,
        selections={name: rule for name, has in fields.items() if (rule := _selection(name, has))},
    )


def _selection(container: str, fields: set[str]) -> tuple[list[str], Callable[..., Any]] | None:
    """What Athena hands to its jet finder, in CopyTruthJetParticles and PseudoJetGetter."""
    if "barcode" in fields:
        return ["barcode"], lambda barcode: barcode < _FIRST_SIMULATED
    if not _JET_INPUT.search(container):
        return None
    # A negative energy is noise. Particle flow stores it as a negative pt.
    positive: list[str] = [name for name in ("e", "pt") if name in fields]
    if "Charged" in container:
        positive += [name for name in _FROM_HARD_VERTEX if name in fields][:1]
    return positive, lambda *columns: np.all([column > 0 for column in columns], axis=0)
