"""Reports in headless Chromium, with no network: the part turns, and shows the values of the results
files."""

import re
import shutil
from contextlib import contextmanager

import h5py
import numpy as np
import pytest
from flight_support import write_bar
from life_support import write_flights
from support import read_summary, run_workflow

from benchmarks.design import CHROMIUM_FLAGS
from bladerom.report.page import write_report
from bladerom.stages.context import Context
from bladerom.store import layout

sync_api = pytest.importorskip("playwright.sync_api")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")]
NAME = "</script><img src=x onerror=alert(1)> & <b>熱</b>"
HEIGHTS = (
    "(({i, j, k, y}) => i.map((_, n) => [y[i[n]], y[j[n]], "
    "y[k[n]]]))(document.getElementById('part').data[0])"
)


@contextmanager
def opened(results):
    """The page, once its part is drawn. Errors, dialogs and requests fail the test."""
    troubles = []
    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=CHROMIUM, args=CHROMIUM_FLAGS, chromium_sandbox=False
        )
        page = browser.new_context(offline=True, viewport={"width": 1400, "height": 900}).new_page()
        page.on("pageerror", troubles.append)
        page.on("dialog", troubles.append)
        page.on(
            "request", lambda each: each.url.startswith(("file:", "data:", "blob:")) or troubles.append(each)
        )
        page.goto((results / layout.REPORT).as_uri())
        page.wait_for_selector("#viewer[data-ready]", timeout=60_000)
        page.locator("#part").scroll_into_view_if_needed()
        yield page
        browser.close()
    assert not troubles


def middle(page):
    box = page.locator("#part canvas").first.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def reading(page, field):
    """The element under the pointer, and the value with its unit."""
    page.select_option("#field", label=field)
    page.evaluate("document.getElementById('reading').textContent = ''")
    x, y = middle(page)
    for shift in (*range(0, 60, 3), *range(0, -60, -3)):
        page.mouse.move(x + shift, y + shift / 3)
        page.wait_for_timeout(100)
        if found := re.search(rf"{re.escape(field)}: (\S+) ?(\S*) at", page.text_content("#reading")):
            return (
                int(page.get_attribute("#reading", "data-element")),
                float(found[1].replace(",", "")),
                found[2],
            )
    raise AssertionError(f"nothing of {field} was read")


def assert_reads(page, field, path, dataset, unit):
    element, value, found = reading(page, field)
    with h5py.File(path) as file:
        own = file[dataset][()].reshape(-1, 8)[element]
    assert found == unit and np.abs(own / value - 1).min() < 0.006


def turn(page):
    before, (x, y) = page.locator("#part").screenshot(), middle(page)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 90, y + 20, steps=4)
    page.mouse.up()
    page.wait_for_timeout(300)
    assert page.locator("#part").screenshot() != before


def test_a_life(tmp_path):
    keys = {"regions": {NAME: {"box": [[0, 10, 0], [10, 30, 5]]}}, "title": NAME}
    keys["regions"] |= {
        name: {"plane": {"point": [0, y, 0], "normal": [0, 1, 0]}} for name, y in (("root", 0), ("tip", 40))
    }
    keys |= {
        "life": {"zones": [NAME], "growth": {"tip": {"permanent": 5}}},
        "margins": {"computation": "new", "flights": 50},
    }
    run_workflow(write_flights(tmp_path, 100, **keys), results := tmp_path / "results", "report", cores=2)
    life = read_summary(results)["online"]["new"]["life"]
    with opened(results) as page:
        first_screen = page.inner_text("#overview")
        assert page.inner_text("h1") == NAME and f"{life['cycles']:.3g} flights" in first_screen
        assert all(each in first_screen for each in ("rpm", "°C", "mm", "Margin of speed", NAME))
        turn(page)
        assert_reads(
            page, "new: largest von Mises stress", results / "online/new/fields.h5", "max_von_mises", "MPa"
        )
        assert 20 <= reading(page, "new: highest temperature")[1] <= 920

        page.select_option("#cut-axis", "1")
        heights = np.array(page.evaluate(HEIGHTS))
        # The bar is 3 by 2 elements across.
        assert heights.max() == 20 and (heights == 20).all(axis=1).sum() == 2 * 3 * 2
        page.select_option("#cut-axis", "")
        page.get_by_role("button", name=NAME).click()
        assert [
            page.evaluate(f"document.getElementById('part').data[1].{axis}[0]") for axis in "xyz"
        ] == pytest.approx(life["zones"][NAME]["at"])
        assert_reads(page, "new: life", results / "online/new/life.h5", "life", "flights")

        page.emulate_media(media="print")
        assert not page.locator("#viewer").is_visible() and page.locator("img").first.is_visible()
        assert page.locator(".folded pre").evaluate("materials => materials.checkVisibility()")


def test_a_fleet(tmp_path):
    study = write_bar(tmp_path, 4, fleet={"computation": "flown", "engines": "logs/*", "future": "airline"})
    run_workflow(study, results := tmp_path / "results", "report", cores=2)
    with opened(results) as page:
        assert "The least is left in engine a" in page.inner_text("#overview")
        assert "life" not in page.inner_text("#field") and "engine a:" in page.inner_text("#places")
        turn(page)
        assert_reads(
            page, "learnt: largest von Mises stress", results / "hf/learnt.h5", "max_von_mises", "MPa"
        )


def test_a_campaign(campaign):
    write_report(Context.of_results(campaign))
    with opened(campaign) as page:
        turn(page)
        assert_reads(
            page,
            "learnt, draws: mean of the von Mises stress",
            campaign / layout.STATISTICS,
            "von_mises/mean",
            "",
        )
