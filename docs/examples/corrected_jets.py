"""CMS's jets, corrected and varied: corrected_jets.py JERC.json.gz JEC_TAG JER_TAG FILE..."""

import sys

import awkward as ak
import correctionlib
import hist
from coffea import processor
from coffea.jetmet_tools import CorrectedJetsFactory, CorrectedMETFactory
from coffea.jetmet_tools.correctionlib_adapters import CorrectionLibJEC, CorrectionLibJECStack
from coffea.nanoevents import PFNanoAODSchema

import fftjet
import fftjet_layouts

# What coffea and CMS's file call each quantity, and the field that has it.
NAMES = {
    "JetPt": "pt", "JetEta": "eta", "JetPhi": "phi", "JetMass": "mass", "JetA": "area",
    "ptRaw": "pt_raw", "massRaw": "mass_raw", "Rho": "density", "ptGenJet": "pt_gen",
    "JetMuonSubtrFactor": "muons", "JetMuonSubtrDeltaPhi": "muon_shift",
    "JetChEmEF": "electrons", "JetNeEmEF": "photons",
    "METpt": "pt", "METphi": "phi", "RawMETpt": "pt", "RawMETphi": "phi",
    "UnClusteredEnergyDeltaX": "MetUnclustEnUpDeltaX",
    "UnClusteredEnergyDeltaY": "MetUnclustEnUpDeltaY",
}  # fmt: skip


def raw_jets(events, definition):
    """With charged-hadron subtraction, and all that the corrections ask of a jet."""
    particles = events.PFCands
    result = fftjet.reconstruct(particles, definition, weights=fftjet_layouts.chs(particles))
    jets, parts = result.jets, fftjet.constituents(particles, result, weighted=True)
    jets["pt"] = ak.values_astype(jets.pt, "f4")  # coffea seeds its smearing with a float32's bits
    jets["pt_raw"], jets["mass_raw"], jets["muon_shift"] = jets.pt, jets.mass, 0.0
    jets["density"] = events.fixedGridRhoFastjetAll  # not "rho", which is vector's name for pt
    jets["pt_gen"] = ak.fill_none(fftjet.calibration.match(events.GenJet, jets).pt, 0)
    for name, code in (("muons", 13), ("electrons", 11), ("photons", 22)):
        jets[name] = ak.sum(parts.pt * (abs(parts.pdgId) == code), axis=-1) / jets.scalar_pt
    return jets


class Varied(processor.ProcessorABC):
    def __init__(self, definition, path, jec_tag, jer_tag):
        self.definition, self.path, self.jec_tag, self.jer_tag = definition, path, jec_tag, jer_tag

    def corrected(self, events):
        """The jets and the type-1 missing pt, each with the fields JES_Total and JER."""
        stack = CorrectionLibJECStack.from_file(
            self.path, self.jec_tag, "MC", "AK4PFchs", unc_sources=["Total"], jer_tag=self.jer_tag
        )
        corrections = correctionlib.CorrectionSet.from_file(self.path)
        pileup = CorrectionLibJEC(corrections[f"{self.jec_tag}_MC_L1FastJet_AK4PFchs"])
        jets = CorrectedJetsFactory(NAMES, stack).build(raw_jets(events, self.definition))
        factory = CorrectedMETFactory(NAMES, stack.jec, pileup, is_t1_smeared_met=True)
        return jets, factory.build(events.MET, jets, events.RawMET)

    def process(self, events):
        jets, met = self.corrected(events)
        versions = {"nominal": (jets, met)} | {
            f"{source} {way}": (jets[source][way], met[source][way])
            for source in ("JES_Total", "JER")
            for way in ("up", "down")
        }
        axes = hist.Hist.new.StrCat(list(versions), name="version").Reg(50, 0, 5000, name="ht")
        filled = axes.Reg(20, 0, 200, name="met").Weight()
        for version, (jets, met) in versions.items():  # cut anew for each
            ht = ak.sum(jets.pt[(jets.pt > 30) & (abs(jets.eta) < 2.4)], axis=1)
            filled.fill(version=version, ht=ht, met=met.pt, weight=events.genWeight)
        return filled

    def postprocess(self, accumulator):
        return accumulator


if __name__ == "__main__":
    analysis = Varied(fftjet.JetDefinition.anti_kt(0.4, area=True, min_pt=5), *sys.argv[1:4])
    run = processor.Runner(processor.IterativeExecutor(), schema=PFNanoAODSchema)
    print(run({"sample": {"files": dict.fromkeys(sys.argv[4:], "Events")}}, analysis))
