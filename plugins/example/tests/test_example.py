"""The example plugin, once it is installed: its contracts, and its use by name."""

import subprocess
import sys

import awkward as ak
import numpy as np

import fftjet
from fftjet import testing


def test_contracts():
    testing.check_algorithm("hemispheres")
    testing.check_kernel("hann")
    testing.check_distance("manhattan")
    testing.check_selector("hardest")
    testing.check_membership("box")
    testing.check_background("soft_veto")
    testing.check_recombination("winner_takes_all")
    testing.check_observable("core_share")
    testing.check_weighting("crowded")
    testing.check_definition("boxes")


def test_a_box_takes_the_corner_that_a_cone_leaves():
    event = {"pt": [100.0, 1.0], "eta": [0.0, 0.35], "phi": [0.0, 0.35]}
    assert fftjet.cluster(event).scalar_pt.to_list() == [100]
    assert fftjet.cluster(event, {"membership": "box"}).scalar_pt.to_list() == [101]


def test_by_name_from_toml_on_a_dask_worker(tmp_path):
    toml, output = tmp_path / "boxes.toml", tmp_path / "jets.root"
    toml.write_text('preset = "boxes"\nmembership = { name = "box", half_width = 0.3 }\n')
    command = ["cluster", fftjet.files.example(), "-o", output, "--definition", toml]
    subprocess.run([sys.executable, "-m", "fftjet", *command, "--workers", "1"], check=True)
    jets = fftjet.files.read_result(output).jets
    assert ak.max(ak.num(jets)) == 4
    assert jets.to_list() == fftjet.cluster(fftjet.files.read(command[1]), toml).to_list()


def test_the_layout_explains_a_file(tmp_path):
    cells = {"c_dep": [[5e4, -1, 2e4]], "c_h": [[0, 0, 0.1]], "c_f": [[1.0, 1, 1]]}
    others = {"c_ns": [[0, 0, 25.0]], "spill": [3], "trigger": [8], "prescale": [4.0]}
    np.savez(path := tmp_path / "beam.npz", **cells, **others)
    particles = fftjet.files.read(path, fields=["in_time"])
    assert particles.in_time.to_list() == [[True, None, False]]
    assert fftjet.cluster(particles, weights="in_time").scalar_pt.to_list() == [[50]]
