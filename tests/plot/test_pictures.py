"""The figures, and the web page in a real browser."""

import io
import os
import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import fftjet
from fftjet import plot
from fftjet.plot._scene import Scene, columns, links
from helpers import SCALES, event

ACROSS = event((80, 0, 2.85), (50, 0.2, -2.9))
EDGE_CASES = {
    "empty": (event(), None),
    "one particle": (event((50, 1, 1)), {"scales": SCALES}),
    "no peak": (event((1, 1, 1)), "pileup"),
    "empty levels": (event((50, 1, 1)), {"scales": SCALES, "peaks": {"min_magnitude": 1}}),
    "off the grid": (event((50, 9, 1)), None),
    "prongs": (event((300, 0, 0), (200, 0.4, 0)), "two_prong"),
}


@pytest.mark.parametrize(("particles", "definition"), EDGE_CASES.values(), ids=EDGE_CASES)
def test_every_figure_takes_an_edge_case(particles, definition):
    tree = fftjet.build_tree(particles, definition)
    axes = plot.tree(tree), plot.counts(tree), plot.event(particles, definition)
    for figure in (
        plot.overview(particles, definition, title="$\\odd{$"),
        *(ax.figure for ax in axes),
    ):
        figure.savefig(buffer := io.BytesIO(), format="png", dpi=30)
        assert buffer.getvalue().startswith(b"\x89PNG")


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
    eta, phi, jet, weight = Scene.of(event((50, 1, 3.0)), None).outlines()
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
    assert page.inner_text("#reading") == "0.150: 2 preclusters"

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
    assert page.inner_text("#reading") == "0.600: 1 precluster"
    assert pictures()[1] != before[1]
    assert trouble == []


@pytest.mark.parametrize(("particles", "definition"), EDGE_CASES.values(), ids=EDGE_CASES)
def test_the_page_takes_an_edge_case(browser, tmp_path, particles, definition):
    page, trouble = opened(browser, tmp_path, plot.page(particles, definition))
    assert "precluster" in page.inner_text("#reading")
    assert trouble == []
