"""The pictures of the README, the concepts page and the tree's page. Run it in docs/images.

A tutorial's picture is the file that the tutorial itself saves.
"""

from matplotlib.figure import Figure

import fftjet

tops = fftjet.files.read(fftjet.files.example("ttbar_weighted"))[207]
fftjet.plot.overview(tops, fftjet.JetDefinition.cone(0.4)).savefig("event.png", dpi=100)

figure = Figure((13, 4.6), layout="constrained")
for ax, scale in zip(figure.subplots(1, 3), (0.1, 0.25, 0.5), strict=True):
    cone = {"name": "elliptical_cone", "radius": 3 * scale}
    definition = fftjet.JetDefinition(
        scales=scale, membership=cone, peaks={"min_pt": 25}, grid={"eta_min": -3, "eta_max": 3}
    )
    fftjet.plot.event(tops, definition, ax=ax)
    ax.set_title(f"scale {scale}: {len(fftjet.cluster(tops, definition))} jets")
figure.savefig("scales.png", dpi=90)

definition = fftjet.JetDefinition.preset("three_prong")
ax = fftjet.plot.tree(fftjet.build_tree(tops, definition), colour="lifetime", flat=True)
ax.figure.savefig("tree.png", dpi=80)
