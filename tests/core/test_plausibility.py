"""Input that cannot be meant draws one warning. The suite makes any other warning an error."""

import warnings

import awkward as ak
import numpy as np
import pytest

import fftjet
import writers as w
from helpers import cartesian, event, sample, with_pileup


def as_cells(events):
    p = cartesian(events)
    return ak.zip({"E": p.E, "eta": events.eta, "phi": events.phi})


def in_mev(events):
    return w.renamed(w.in_mev(events), "pt eta phi mass")


def as_record(events):
    status = ak.where(ak.local_index(events) < 5, 2, 1)
    return ak.zip(w.columns(events) | {"Status": status, "pdg": status})


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (in_mev, "MeV.*Divide"),
        (lambda e: cartesian(in_mev(e)), "MeV"),
        (lambda e: as_cells(in_mev(e)), "MeV"),
        (lambda e: fftjet.from_padded(w.padded(in_mev(e)), "pt,eta,phi,m"), "MeV"),
        (lambda e: in_mev(sample("minbias")), "MeV"),
        (lambda e: ak.with_field(e, np.degrees(e.phi), "phi"), r"degrees.*np.radians\(phi\)"),
        (lambda e: ak.with_field(e, np.degrees(e.phi) % 360, "phi"), "degrees"),
        (lambda e: ak.zip({"x": e.pt * 0 + 40, "y": e.phi, "z": e.eta, "E": e.pt}), "position"),
        (lambda e: ak.zip({"rho": e.pt + 1500, "eta": e.eta, "phi": e.phi, "E": e.pt}), "distance"),
        (as_record, "generator record.*'Status'"),
    ],
)
def test_one_warning_for_all_chunks(events, spoil, message):
    given = spoil(events)
    with warnings.catch_warnings(action="ignore"):
        fftjet.deposits(given[:4])  # compiling makes Python forget what it has shown
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        for chunk in (given[:2], given[2:4]):
            fftjet.deposits(chunk)
    (warning,) = caught
    assert (warning.category, warning.filename) == (fftjet.FFTJetWarning, __file__)
    with pytest.raises(ValueError, match=message):
        raise ValueError(warning.message)


def test_hard_or_busy_events_draw_none(events):
    tev, busy = sample("tev_dijet"), with_pileup(events[:1], 400)
    record = as_record(events)
    for given in (
        tev,
        fftjet.cluster(tev)[:, :2],
        busy,
        as_cells(busy),
        sample("towers"),
        event((6000, 0, 0), (6000, 0, 3)),
        record[record.Status == 1],
        record[record.Status == 2],
    ):
        fftjet.deposits(given)
    fftjet.deposits(record, weights=record.Status == 1)
