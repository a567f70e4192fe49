"""The figures, and the web page in a real browser."""

import io
import os
import shutil
from pathlib import Path

import awkward as ak
import numpy as np
import pytest
from matplotlib.collections import PathCollection, QuadMesh
from matplotlib.colors import to_hex
from matplotlib.contour import ContourSet
from matplotlib.image import imread
from playwright.sync_api import sync_playwright

import fftjet
from fftjet import plot
from fftjet.plot._mapping import RAMP
from fftjet.plot._scene import COLOURS, GREY, Scene, columns, links
from helpers import SCALES, event, flat

ACROSS = event((80, 0, 2.85), (50, 0.2, -2.9))
EDGE_CASES = {
    "empty": (event(), None),
    "one particle": (event((50, 1, 1)), {"scales": SCALES}),
    "no peak": (event((1, 1, 1)), "pileup"),
    "empty levels": (event((50, 1, 1)), {"scales": SCALES, "peaks": {"min_magnitude": 1}}),
    "off the grid": (event((50, 9, 1)), None),
    "prongs": (event((300, 0, 0), (200, 0.4, 0)), "two_prong"),
    "cones": (event((200, 0, 0), (8, 0.45, 0), (30, 2, 3.1)), {"cone": 0.4}),
    "weighting": (event((50, 1, 1)), {"cone": 0.4, "weighting": "soft_killer"}),
}


@pytest.mark.parametrize(("particles", "definition"), EDGE_CASES.values(), ids=EDGE_CASES)
def test_every_figure_takes_an_edge_case(particles, definition):
    tree, jets = fftjet.build_tree(particles, definition), fftjet.cluster(particles, definition)
    branches, counts = plot.tree(tree), plot.counts(tree)
    overview = plot.overview(particles, definition, title="$\\odd{$")
    assert sum(len(dots.get_offsets()) for dots in drawn(branches, PathCollection)) == len(tree)
    assert counts.lines[0].get_ydata().sum() == len(tree)
    for ax in (overview.axes[0], plot.event(particles, definition)):
        assert [text.get_text() for text in ax.texts] == [f"{pt:.0f} GeV" for pt in jets.pt]
        assert len(drawn(ax, ContourSet)) == len(jets)
        assert len(drawn(ax, PathCollection)[0].get_offsets()) == len(particles)
    for figure in (overview, ax.figure, branches.figure, counts.figure):
        figure.savefig(io.BytesIO(), format="png", dpi=30)  # some faults show only on rendering


def drawn(ax, kind):
    return [artist for artist in ax.collections if isinstance(artist, kind)]


def test_an_event_has_each_deposit_outline_and_peak_in_its_place():
    ax = plot.event(event((50, -1, 2), (80, 1, -0.5), (0.5, 0, 0.8)))
    (dots,) = drawn(ax, PathCollection)
    np.testing.assert_allclose(dots.get_offsets(), [(-1, 2), (1, -0.5), (0, 0.8)])
    assert list(map(to_hex, dots.get_facecolors())) == [COLOURS[1], COLOURS[0], GREY]
    for outline, centre in zip(drawn(ax, ContourSet), [(1, -0.5), (-1, 2)], strict=True):
        radius = np.hypot(*(outline.get_paths()[0].vertices - centre).T)
        np.testing.assert_allclose(radius, 0.4, atol=0.03)
    mesh = drawn(ax, QuadMesh)[1]
    flow, corners = mesh.get_array(), mesh.get_coordinates()
    assert flow.max() == pytest.approx(80, rel=0.25)
    top = np.unravel_index(flow.argmax(), flow.shape)
    np.testing.assert_allclose(corners[top] + 0.025, (1, -0.5), atol=0.04)
    ax.figure.savefig(buffer := io.BytesIO(), format="png")
    buffer.seek(0)
    pixels = imread(buffer)[::-1]
    for place, colour in (((1, -0.5), COLOURS[0]), ((-1, 2), COLOURS[1])):
        x, y = ax.transData.transform(place).astype(int)
        assert to_hex(pixels[y, x]) == colour


def test_a_tree_has_each_node_at_its_place_and_scale():
    tree = fftjet.build_tree(event((80, -0.3, 1), (50, 0.3, 1)), {"scales": [0.6, 0.2, 0.1]})
    assert plot.counts(tree).lines[0].get_xydata().tolist() == [[0.1, 2], [0.2, 2], [0.6, 1]]
    (dots,) = drawn(plot.tree(tree), PathCollection)
    np.testing.assert_allclose(dots._offsets3d, [tree.eta, tree.phi, np.log(tree["scale"])])


def test_a_flat_tree_has_a_row_for_each_jet_and_joins_the_near_ones():
    particles = event((80, 0, 1), (50, 0, 0.3), (30, 0, 1.7), (60, 0, -2))
    ax = plot.overview(particles, {"cone": 0.4}).axes[1]
    rows = {text.get_text(): text.get_position()[1] for text in ax.get_yticklabels()}
    assert rows == {"60 GeV": 0, "50 GeV": 1, "80 GeV": 2, "30 GeV": 3}
    assert to_hex(ax.get_yticklabels()[0].get_color()) == COLOURS[0]
    lines = ax.collections[0].get_segments()
    assert sorted((a[1], b[1]) for a, b in lines if a[1] != b[1]) == [(1, 2), (3, 2)]
    assert plot.tree(fftjet.build_tree(particles), flat=True).name == "rectilinear"


def test_a_rising_count_is_explained_by_one_that_only_falls():
    clump = [(1.5, 2 + 0.3 * np.cos(k), 0.3 * np.sin(k)) for k in range(6)]
    ax = plot.counts(fftjet.build_tree(event((80, -2, 1), *clump), {"scales": [0.6, 0.1]}))
    assert [line.get_ydata().tolist() for line in ax.lines] == [[1, 2], [1, 1]]
    assert "pt cut" in ax.get_legend().get_texts()[0].get_text()


def test_any_field_sets_the_size_and_colour_of_nodes():
    tree = fftjet.build_tree(event((80, -2, 1), (50, 0, 1), (20, 2, 1)))
    ax = plot.tree(ak.with_field(tree, [0, 7, np.inf], "mine"), size="eta", colour="mine")
    (dots,) = drawn(ax, PathCollection)
    assert list(map(to_hex, PathCollection.get_facecolor(dots))) == [RAMP[0], RAMP[-1], GREY]
    assert (np.diff(dots.get_sizes()) > 0).all()
    assert [text.get_text() for text in ax.get_legend().get_texts()][::2] == ["-2", "2"]
    for draw, what in ((plot.tree, tree), (plot.overview, ACROSS), (plot.page, ACROSS)):
        with pytest.raises(fftjet.InputError, match="colour = 'lifetim'.*mean 'lifetime'"):
            draw(what, colour="lifetim")


def test_show_passes_on_size_and_colour(command):
    command("show", fftjet.files.example(), "-o", "a.html", "--size", "radius", "--color", "level")
    assert '"size": "radius", "colour": "level"' in Path("a.html").read_text(encoding="utf-8")
    said = command("show", fftjet.files.example(), "-o", "a.png", "--size", "x", status=1).stderr
    assert "no such node field" in said


def test_nodes_of_cones_take_the_colour_of_the_jet_that_they_lie_in():
    particles = event((200, 0, 0), (8, 0.45, 0), (60, 2, 0), (50, 2, 0.35))
    scene = Scene.of(particles, {"cone": 0.4})
    assert scene.jets["node"][2] == -1
    finest = scene.nodes["scale"] == scene.nodes["scale"].min()
    assert scene.nodes["jet"][finest].tolist() == [0, 1, 1, 2]


def test_a_weighted_particle_keeps_the_colour_of_its_jet():
    scene = Scene.of(event((100, 0, 0), (2, 2, 2)), {"weighting": lambda *_: 0.25})
    assert scene.deposits["jet"].tolist() == [0, -1]
    assert scene.pt_flow(0.15).values().max() == pytest.approx(25, rel=0.1)


def test_the_label_of_a_very_wide_jet_points_at_its_core():
    ax = plot.event(event((100, 0, 1), (10, 4, 1)), fftjet.JetDefinition.exclusive(1))
    np.testing.assert_allclose(ax.texts[0].xy, (0, 1))


def test_labels_do_not_overlap():
    ax = plot.event(fftjet.files.read(fftjet.files.example(), stop=1)[0], {"cone": 0.4})
    ax.figure.savefig(io.BytesIO(), format="png")
    boxes = [text.get_bbox_patch().get_window_extent() for text in ax.texts]
    assert len(boxes) > 10
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * len(boxes)


def test_each_spectrum_counts_its_own_quantity(jets):
    pt = jets["pt"]
    quantities = ak.num(pt), pt, pt[:, 0], jets["eta"], jets["phi"], jets["mass"]
    for ax, values in zip(plot.spectra(jets).axes, quantities, strict=True):
        counts, edges, _ = ax.patches[0].get_data()
        assert counts.tolist() == np.histogram(flat(values), edges)[0].tolist()
        assert counts.sum() == ak.count(values)


def test_a_picture_takes_one_event(events):
    with pytest.raises(fftjet.InputError, match="one event"):
        plot.event(events)


@pytest.mark.parametrize("grid", [{}, {"n_phi": 51, "phi_offset": 2.0}])
def test_the_flow_as_a_histogram(grid):
    flow = plot.flow(event((50, 1.05, -2)), {"grid": grid}, scale=0.2)
    assert flow.sum() == pytest.approx(50)
    means = [flow.project(name).values() @ flow.axes[name].centers / 50 for name in ("eta", "phi")]
    assert means == pytest.approx([1.05, -2], abs=1e-3)


def test_a_link_across_pi_is_cut_at_the_edge():
    segments, _ = links(columns(fftjet.build_tree(ACROSS, {"scales": SCALES})))
    assert np.abs(np.diff(segments[..., 1])).max() < 0.6
    at_edge = segments[np.isclose(abs(segments[..., 1]), np.pi)]
    np.testing.assert_allclose(at_edge, [at_edge[0], at_edge[0] * [1, -1, 1]])


def test_an_outline_across_pi_has_both_parts():
    eta, phi, jet, weight = Scene.of(event((50, 1, 3.0)), None).outlines
    radius = np.hypot(eta[:, None] - 1, fftjet.wrap_phi(phi - 3))
    assert (jet[radius < 0.39] == 0).all()
    assert not weight[radius > 0.41].any()


@pytest.fixture(scope="module")
def browser():
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    path = os.environ.get("FFTJET_CHROMIUM") or next(found, None)
    if path is None:
        pytest.skip("no Chromium on the PATH or in FFTJET_CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-quic"])


def opened(browser, tmp_path, html):
    (tmp_path / "page.html").write_text(html, encoding="utf-8")
    page, trouble = browser.new_page(), []
    page.on(
        "request", lambda request: request.url.endswith("page.html") or trouble.append(request.url)
    )
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("console", lambda message: trouble.append(message.text))
    page.goto((tmp_path / "page.html").as_uri())
    return page, trouble


def test_the_page_rotates_slides_and_keeps_names_as_text(browser, tmp_path):
    title = '</title></h1><script>document.body.remove()</script><b id="x">@DATA@ µ &amp;'
    page, trouble = opened(browser, tmp_path, plot.page(ACROSS, title=title))
    assert (page.inner_text("h1"), page.title(), page.locator("#x").count()) == (title, title, 0)
    assert page.inner_text("#reading") == "0.150: 2 peaks"

    def pictures():
        return [
            page.evaluate(f"document.getElementById('{name}').toDataURL()")
            for name in ("tree", "map")
        ]

    before = pictures()
    page.locator("#tree").drag_to(page.locator("#tree"), target_position={"x": 50, "y": 200})
    turned = pictures()
    assert (turned[0] != before[0], turned[1] != before[1]) == (True, False)
    page.locator("#scale").press("End")
    assert page.inner_text("#reading") == "0.600: 1 peak"
    assert pictures()[1] != before[1]
    for menu, field in (("#size", "level"), ("#colour", "drift_speed")):
        before = pictures()
        page.select_option(menu, field)
        assert pictures()[0] != before[0]
    assert (page.locator("#peaks tr").count(), page.locator("#jets tr").count()) == (1, 2)
    assert page.inner_text("#jets tr").split()[:2] == ["0", "80.0"]
    assert trouble == []


@pytest.mark.parametrize(("particles", "definition"), EDGE_CASES.values(), ids=EDGE_CASES)
def test_the_page_takes_an_edge_case(browser, tmp_path, particles, definition):
    page, trouble = opened(browser, tmp_path, plot.page(particles, definition))
    assert "peak" in page.inner_text("#reading")
    assert trouble == []
