"""The report in real Chromium."""

import re
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect

from pednav_db.report import FIGURES, write_report
from tests.report.reading import (
    assert_fits_a4,
    assert_popup_within_map,
    leave_and_go_back,
    printed_pages,
)

PICTURE = "[...document.querySelectorAll('.map canvas')].at(-1).toDataURL()"
# The page coordinates of a pixel in the darkest shade of footfall.
BUSY_STREET = """canvas => {
    const { data, width } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const box = canvas.getBoundingClientRect();
    for (let i = 0; i < data.length; i += 4)
        if (data[i + 3] === 255 && data[i] < 10)
            return [box.x + (i / 4) % width, box.y + Math.floor(i / 4 / width)];
}"""


@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_alone_fits_the_screen_and_shows_every_figure(visit, full_page, tmp_path, width):
    page = visit(Path(shutil.copy(full_page, tmp_path)), width)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    images = page.locator("figure img")
    assert images.count() == len(FIGURES)
    assert images.evaluate_all("all => Promise.all(all.map(image => image.decode()))")
    expect(page.locator(".kicker")).to_contain_text("SECRET <b>$x^$")


def test_the_map_zooms_pans_and_tells_footfall(visit, full_page, hostile):
    page = visit(full_page)
    page.locator(".map").scroll_into_view_if_needed()
    canvas, scale = page.locator(".map canvas"), page.locator(".leaflet-control-scale-line")
    x, y = page.wait_for_function(BUSY_STREET, arg=canvas.element_handle()).json_value()
    page.mouse.click(x, y)
    expect(page.locator(".leaflet-popup-content")).to_contain_text(f"{hostile}STREET")
    expect(page.locator(".leaflet-popup-content")).to_contain_text("passages by")

    pane = page.locator(".leaflet-map-pane")
    placed = pane.get_attribute("style")
    page.mouse.down()
    page.mouse.move(x + 80, y + 40, steps=4)
    page.mouse.up()
    expect(pane).not_to_have_attribute("style", placed)

    before, picture = scale.inner_text(), page.evaluate(PICTURE)
    page.get_by_role("button", name="Zoom in").click()
    expect(scale).not_to_have_text(before)
    assert page.evaluate(PICTURE) != picture


def test_the_map_shows_every_pair_and_example(visit, full, full_page, hostile):
    page = visit(full_page)
    scenes = [*full.pairs, *full.examples]
    titles = ["Footfall", "Use against the shortest routes", *(scene.title for scene in scenes)]
    assert page.locator("option").all_text_contents() == titles
    assert hostile in scenes[-1].title
    for index, scene in enumerate(scenes, 2):
        before = page.evaluate(PICTURE)
        page.locator("select").select_option(index=index)
        expect(page.locator(".atlas .note")).to_have_text(scene.note)
        page.wait_for_function(f"before => {PICTURE} !== before", arg=before)
    legend = ["Vector model", "Fixes", "Walked", "Shortest"]
    assert page.locator(".legend li").all_text_contents() == legend


def test_the_map_finds_a_street_and_leaves_the_wheel_to_the_page(visit, full_page, hostile):
    page = visit(full_page)
    scale, box = page.locator(".leaflet-control-scale-line"), page.locator(".map").bounding_box()
    assert box["y"] < 500
    whole = scale.inner_text()
    page.mouse.move(box["x"] + 200, box["y"] + 200, steps=3)
    page.mouse.wheel(0, 100)
    page.wait_for_function("scrollY > 0")
    assert scale.inner_text() == whole

    search = page.get_by_label("Find a street")
    search.fill("street586.")
    expect(page.locator("datalist option")).to_have_text([f"{hostile}STREET586."])
    search.press("Enter")
    expect(scale).not_to_have_text(whole)
    search.fill("nowhere")
    search.press("Enter")
    expect(page.locator("output")).to_have_text("Nothing on this map has that name or id.")


def test_walks_are_inspected_one_after_another(visit, marked, tmp_path, hostile):
    outcomes = marked.query("select count(*) from walk_outcomes").iloc[0, 0]
    page = visit(marked.inspect(sample=1, out=tmp_path), 360)
    assert page.locator("optgroup").count() == page.locator("option").count() == outcomes
    assert hostile in page.locator("option").first.text_content()
    legend = ["Path", "Fixes", "Matched line", "Shortest route"]  # in the order of painting
    assert page.locator(".legend li").all_text_contents() == legend
    expect(page.locator(".speed polyline")).to_have_count(1)
    expect(page.locator(".atlas .note")).to_contain_text("Kept.")
    page.get_by_role("button", name="Next").click()
    expect(page.locator(".atlas .note")).to_contain_text("Rejected: ")
    groups = page.locator("optgroup").evaluate_all("all => all.map(group => group.label)")
    assert "Rejected: too short" in groups and "_" not in "".join(groups)
    leave_and_go_back(page)
    assert page.locator("select").evaluate("menu => menu.selectedIndex") == 1
    expect(page.locator(".atlas .note")).to_contain_text("Rejected: ")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_long_name_wraps_within_the_map_of_a_phone(visit, full_page):
    page = visit(full_page, 390)
    page.get_by_label("Find a street").fill("edge 586")
    page.keyboard.press("Enter")
    expect(page.locator(".leaflet-popup .figure")).to_contain_text("passages by")
    assert_popup_within_map(page)


def test_the_report_prints_whole_on_a4(visit, full_page):
    page = visit(full_page)
    sheets = printed_pages(page)
    assert any("The logit's weights" in text and "Clear" in text for text in sheets)
    assert any("Use against the shortest routes" in text and "Used less" in text for text in sheets)
    assert_fits_a4(page)


def test_studies_stand_side_by_side(visit, marked, findings_of, tmp_path):
    studies = [findings_of(marked, min_walkers=least) for least in (5, 30)]
    page = visit(write_report(studies, tmp_path))
    left, right = (image.bounding_box() for image in page.locator("#figure-detour img").all())
    assert left["y"] == right["y"]
    assert left["x"] + left["width"] <= right["x"]
    assert page.locator(".map canvas").count() == 2
    expect(page.locator(".atlas .note").first).to_contain_text("Walkers who used each street")
    page.locator(".map").first.scroll_into_view_if_needed()
    canvas = page.locator(".map canvas").first.element_handle()
    page.mouse.click(*page.wait_for_function(BUSY_STREET, arg=canvas).json_value())
    expect(page.locator(".leaflet-popup .figure")).to_have_text(re.compile(r"^\d+ walkers$"))
    assert page.locator("header .who").all_text_contents() == ["study (1)", "study (2)"]
    links = page.locator("a[href^=figures]").evaluate_all("all => all.map(a => a.pathname)")
    assert {Path(link).name for link in links} == {
        f.name for f in tmp_path.glob("figures/*.?[sv][vg]")
    }
