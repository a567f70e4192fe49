"""Histogram the jets of PFNano files: coffea_processor.py {iterative,futures,dask} FILE..."""

import argparse
import contextlib

import awkward as ak
import hist
from coffea import processor
from coffea.nanoevents import PFNanoAODSchema

import fftjet


class Jets(processor.ProcessorABC):
    def __init__(self, definition):
        self.definition = definition  # it pickles, tables included

    def process(self, events):
        jets = fftjet.cluster(events.PFCands, self.definition)
        muons = events.Muon[events.Muon.pt > 10]
        isolated = ak.all(jets.metric_table(muons) > 0.4, axis=2)
        jets = jets[(jets.pt > 30) & (abs(jets.eta) < 2.5) & isolated]

        spectrum = hist.Hist.new.Reg(10, 0, 300, name="pt").Int64()
        multiplicity = hist.Hist.new.Int(0, 10, name="count").Int64()
        spectrum.fill_flattened(pt=jets.pt)
        multiplicity.fill(count=ak.num(jets))
        return {"pt": spectrum, "count": multiplicity}

    def postprocess(self, accumulator):
        return accumulator


@contextlib.contextmanager
def executor_for(name):
    if name == "dask":
        from distributed import Client

        with Client(n_workers=2, threads_per_worker=1, dashboard_address="127.0.0.1:0") as client:
            yield processor.DaskExecutor(client=client)
    elif name == "futures":
        yield processor.FuturesExecutor(workers=2)
    else:
        yield processor.IterativeExecutor()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("executor", choices=["iterative", "futures", "dask"])
    parser.add_argument("files", nargs="+")
    parser.add_argument("--chunk", type=int, default=10_000, help="events per task")
    arguments = parser.parse_args()

    fileset = {"sample": {"files": dict.fromkeys(arguments.files, "Events")}}
    with executor_for(arguments.executor) as executor:
        run = processor.Runner(executor, schema=PFNanoAODSchema, chunksize=arguments.chunk)
        result = run(fileset, processor_instance=Jets(fftjet.JetDefinition.cone(0.4)))
    jets, events = (int(result[name].sum(flow=True)) for name in ("pt", "count"))
    print(f"jets: {jets} in {events} events")
    print("pt:", result["pt"].values(), "per event:", result["count"].values())
