"""The pictures of the README and the concepts page. Run it in docs/images."""

from matplotlib.figure import Figure

import fftjet

event = fftjet.files.read(fftjet.files.example())[2]
scales = {"min": 0.08, "max": 0.8, "count": 30}
definition = fftjet.JetDefinition(
    scales=scales,
    peaks={"min_pt": 12},
    tree={"max_distance": 1.5},
    selector={"name": "fixed_scale", "scale": 0.15},
)
fftjet.plot.overview(event, definition).savefig("event.png", dpi=100)

figure = Figure((12, 5), layout="constrained")
for ax, scale in zip(figure.subplots(1, 2), (0.12, 0.5), strict=True):
    cone = {"name": "elliptical_cone", "eta_radius": 2.5 * scale, "phi_radius": 2.5 * scale}
    fftjet.plot.event(event, {"scales": scale, "membership": cone, "peaks": {"min_pt": 15}}, ax=ax)
    ax.set(title=f"scale {scale}", xlim=(-5.2, 1.5))
figure.savefig("scales.png", dpi=80)
