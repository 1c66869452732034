"""A planner's pages in real Chromium, in one town: from OpenStreetMap, and with no names."""

import math
import re
import threading
from html import escape
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import shapely
from PIL import Image
from playwright.sync_api import expect

from pednav_db import InputError, Study
from tests.prediction.towns import degrees
from tests.report.conftest import HOSTILE
from tests.report.reading import (
    assert_fits_a4,
    assert_popup_within_map,
    leave_and_go_back,
    printed_pages,
    table,
)
from tests.study.test_land_use import ENDS, HOMES, STATION, XY, counters, layer, planted
from tests.support import pednav

ROWS = ["St John's Street", "Upper Street", "Upper Park Road", HOSTILE * 3, *"EFGHIJ"]
ODD = 22  # the counter of this street counts nine times what it should


def ring(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north), (west, south)]


def write_osm(file):
    """The lake is a relation with an island, as large ones are."""
    ways = [
        (
            {"highway": "residential", "name": ROWS[a // 10] if b == a + 1 else f"Lane {a % 10}"},
            XY[[a, b]],
        )
        for a, b in ENDS
    ]
    ways += [
        ({"leisure": "park"}, ring(200, 200, 280, 280)),
        ({"railway": "rail"}, [(0, 70), (1400, 70)]),
    ]
    ways += [({}, ring(640, 100, 710, 1200)), ({}, ring(660, 300, 690, 400))]
    ids, text = {}, ""
    for number, (tags, points) in enumerate(ways, 1):
        refs = "".join(f'<nd ref="{ids.setdefault(tuple(xy), len(ids) + 1)}"/>' for xy in points)
        tagged = "".join(f'<tag k="{key}" v="{escape(value)}"/>' for key, value in tags.items())
        text += f'<way id="{number}">{refs}{tagged}</way>'
    text += (
        f'<relation id="1"><member type="way" ref="{len(ways) - 1}" role="outer"/>'
        f'<member type="way" ref="{len(ways)}" role="inner"/>'
        '<tag k="type" v="multipolygon"/><tag k="natural" v="water"/></relation>'
    )
    nodes = "".join(
        '<node id="{}" lon="{:.7f}" lat="{:.7f}"/>'.format(n, *degrees(*xy))
        for xy, n in ids.items()
    )
    file.write_text(f'<osm version="0.6">{nodes}{text}</osm>')
    return file


def build(folder, *, is_named):
    """Only the west bank is counted, so that the east is extrapolated."""
    study = Study(folder / "town.duckdb")
    study.load_network(
        write_osm(folder / "a.osm") if is_named else layer(shapely.linestrings(XY[ENDS]))
    )
    study.load_places("homes", layer(shapely.points(XY[HOMES] + 3)))
    study.load_places("stations", layer(shapely.points(XY[STATION])))
    counts = counters(slice(None)).assign(name=[f"c{n}" for n in range(len(ENDS))])
    counts.loc[ODD, "count"] *= 9
    far = layer(shapely.points([(675, 700), (0, -2e6)]), count=[5, 6], name=["afloat", "astray"])
    unit = {"unit": "people a day"} if is_named else {}
    study.load_counts(pd.concat([counts[ENDS.max(axis=1) < 50], far]), **unit)
    found = study.footfall(out=folder / "footfall")
    bridge = layer(shapely.linestrings(XY[[45, 55]]), name=["Bridge"])
    scenario = study.predict("footfall", add=bridge, out=folder / "scenario", save="bridge")
    noun = "people a day" if is_named else "walkers"
    pages = {"footfall": found.page, "change": folder / "scenario" / "index.html"}
    return SimpleNamespace(study=study, found=found, scenario=scenario, noun=noun, **pages)


@pytest.fixture(scope="module")
def named(tmp_path_factory):
    return build(tmp_path_factory.mktemp("named"), is_named=True)


@pytest.fixture(scope="module")
def unnamed(tmp_path_factory):
    return build(tmp_path_factory.mktemp("unnamed"), is_named=False)


@pytest.fixture(params=["named", "unnamed"])
def town(request):
    return request.getfixturevalue(request.param)


def figure(text):
    return float(text.replace(",", ""))


def popup(page):
    return page.locator(".leaflet-popup-content")


def edge_of(page):
    return int(re.search(r"Edge (\d+)", popup(page).inner_text())[1])


def search(page, text):
    page.get_by_label("Find a street").fill(text)
    page.keyboard.press("Enter")


def classes(page):
    return [text for text in page.locator(".key li").all_text_contents() if re.search(r"\d", text)]


def test_text_table_and_map_give_a_street_the_figure_that_is_stored(visit, town):
    page, stored = (
        visit(town.footfall, 390),
        town.study.table("street_footfall").set_index("edge_id"),
    )
    rows, answer = table(page, "The busiest streets"), page.locator(".answer").inner_text()
    top = rows[0][1]
    assert f"{top['Street']}, has {top[town.noun.capitalize()]}" in answer and town.noun in answer
    assert ("The counts gave no unit" in answer) == (town.noun == "walkers")
    assert "R²" not in page.locator("header").inner_text()
    assert figure(top[town.noun.capitalize()]) == pytest.approx(stored["footfall"].max(), rel=0.005)
    for row, cells in rows[:4]:
        row.get_by_role("button").press("Enter")
        said = f"{cells[town.noun.capitalize()]} {town.noun} (90% interval {cells['90% interval']})"
        expect(popup(page).locator(".figure")).to_have_text(said)
        street = stored.loc[edge_of(page)]
        assert figure(said.split()[0]) == pytest.approx(street["footfall"], rel=0.005)
        link = popup(page).get_by_role("link").get_attribute("href")
        assert link == row.get_by_role("link").get_attribute("href")
        lat, lon = map(float, re.search(r"mlat=(.*)&mlon=(.*)#", link).groups())
        assert stored.to_crs(4326).geom[street.name].distance(shapely.Point(lon, lat)) < 2e-5
        assert_popup_within_map(page)
        page.keyboard.press("Escape")
        expect(row.get_by_role("button")).to_be_focused()
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_warnings_stand_where_the_figure_is_read(visit, town):
    page, streets = visit(town.footfall, 390), town.found.streets
    for (is_far, is_near_edge), own in streets.groupby(["is_extrapolated", "is_near_edge"]):
        search(page, str(own["edge_id"].iloc[0]))
        assert edge_of(page) == own["edge_id"].iloc[0]
        said = popup(page).inner_text()
        assert ("Extrapolated" in said, "Near the edge" in said) == (is_far, is_near_edge)
        assert_popup_within_map(page)
    assert 0 < streets["is_extrapolated"].mean() < 1
    expect(page.locator(".key")).to_contain_text("Extrapolated")
    (row, cells), (off_the_map, _) = table(page, "Counters that were left out")
    expect(off_the_map.get_by_role("button")).to_have_count(0)
    row.get_by_role("button").click()
    assert cells["Counter"] == "afloat" and "Left out" in popup(page).inner_text()


def test_the_worst_counter_is_found_from_the_table_and_from_the_chart(visit, town):
    page = visit(town.footfall)
    row, cells = table(page, "The counters that fit worst")[0]
    assert (cells["Counter"], figure(cells["Counted"])) == (f"c{ODD}", 9 * planted()[ODD])
    said = f"{cells['Counted']} {town.noun}. Predicted without it: {cells['Predicted without it']}."
    row.get_by_role("button").click()
    expect(popup(page)).to_contain_text(said)
    search(page, "")
    expect(popup(page)).to_have_count(0)
    # The dot that is furthest above the diagonal, as the picture has it.
    dots = page.locator(".chart button")
    places = np.array(dots.evaluate_all("all => all.map(dot => [dot.offsetLeft, dot.offsetTop])"))
    dots.nth(int(places.sum(axis=1).argmin())).click()
    expect(popup(page)).to_contain_text(said)
    expect(popup(page)).to_be_in_viewport()


def test_a_scenario_gives_the_difference_in_text_table_and_map(visit, town):
    page = visit(town.change, 390)
    flows = town.scenario.flows.groupby("edge_id")[["before", "after"]].sum()
    gains, losses = (table(page, f"The streets that {verb} most") for verb in ("gain", "lose"))
    [bridge] = (cells for _, cells in gains if cells["Street"] == "Bridge (new)")
    expect(page.locator(".answer")).to_contain_text(f"carries {bridge['After']} {town.noun}")
    for row, cells in gains[:3] + losses[:2]:
        row.get_by_role("button").click()
        before, after, difference = (
            figure(cells[name]) for name in ("Before", "After", "Difference")
        )
        word = "more" if difference > 0 else "fewer"
        said = f"{cells['Difference'][1:]} {word} {town.noun}: "
        said += f"{cells['Before']} before, {cells['After']} after"
        expect(popup(page)).to_contain_text(said)
        true = flows.loc[edge_of(page)]
        assert after - before == pytest.approx(difference) and difference
        assert difference == pytest.approx(true["after"] - true["before"], rel=0.1)
        assert_popup_within_map(page)


def test_legends_have_round_classes(visit, town):
    for path in (town.footfall, town.change):
        names = classes(visit(path))
        bounds = re.findall(r"[\d,.]+", " ".join(names))
        assert len(names) > 1 and all(len(re.sub("[0,.]", "", bound)) == 1 for bound in bounds)


def test_another_layer_keeps_the_view_and_back_keeps_the_layer(visit, town):
    page = visit(town.change)
    table(page, "The streets that gain most")[1][0].get_by_role("button").click()
    assert_popup_within_map(page)
    place, scale = popup(page).bounding_box(), page.locator(".leaflet-control-scale").inner_html()
    legends = []
    for title in ("Footfall before", "Footfall after"):
        page.get_by_label("Show").first.select_option(title)
        assert page.locator(".leaflet-control-scale").inner_html() == scale
        assert popup(page).bounding_box() == place
        legends.append(classes(page))
    assert set(legends[0]) <= set(legends[1])
    leave_and_go_back(page)
    expect(page.locator("select")).to_have_value("Footfall after")
    expect(page.locator(".atlas .note")).to_contain_text("after the change")


def test_a_search_forgives_the_typing_and_says_when_several_match(visit, named):
    page = visit(named.footfall, 390)
    for typed in (
        "st john\N{RIGHT SINGLE QUOTATION MARK}s  st",
        "Saint Johns Street",
        "St. John's",
        "johns",
    ):
        search(page, typed)
        expect(popup(page).locator("b")).to_have_text("St John's Street")
        expect(page.locator("output")).to_be_empty()
    search(page, "Upper St")
    expect(popup(page).locator("b")).to_have_text("Upper Street")
    search(page, "upper")
    expect(page.locator("output")).to_contain_text("2 match")
    first = popup(page).locator("b").inner_text()
    page.keyboard.press("Enter")
    assert {first, popup(page).locator("b").inner_text()} == {"Upper Street", "Upper Park Road"}

    search(page, "onerror")
    own = named.found.streets.query("name == @ROWS[3]").sort_values("footfall", ascending=False)
    seen = []
    for _ in range(len(own)):
        seen.append(edge_of(page))
        assert_popup_within_map(page)
        popup(page).get_by_role("button").press("Enter")
    assert sorted(seen) == sorted(own["edge_id"]) and seen[0] == own["edge_id"].iloc[0]


def test_a_scenario_prints_each_map_with_its_legend(visit, town):
    page = visit(town.change)
    sheets = printed_pages(page)
    for title, key in [
        ("The difference", "Gains"),
        ("Footfall before", "or more"),
        ("Footfall after", "New"),
    ]:
        [text] = (text for text in sheets if title in text)
        own = text.partition(title)[2].partition("OpenStreetMap")
        assert key in own[0] and town.noun.capitalize() in own[0] and own[1]
    assert_fits_a4(page)
    # Before and after share a frame, and only the second has the green of the bridge.
    green = """all => all.map(canvas => {
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        return data.some((red, i) => i % 4 === 0 && red === 0
            && data[i + 1] === 158 && data[i + 2] === 115);
    })"""
    assert page.locator(".printed figure > canvas").evaluate_all(green) == [True, False, True]


def test_each_map_is_also_a_picture_that_stands_alone(visit, town):
    for path in (town.footfall, town.change):
        page = visit(path)
        for title in page.locator("select option").all_text_contents():
            page.locator("select").select_option(title)
            png, svg = (
                path.parent / link.get_attribute("href")
                for link in page.locator(".pictures a").all()
            )
            texts = " | ".join(re.findall(r">([^<>]+)</text>", svg.read_text("utf-8")))
            wanted = [title, page.locator(".unit").text_content(), "OpenStreetMap contributors"]
            assert all(
                text in texts for text in wanted + page.locator(".key li").all_text_contents()
            )
            assert re.search(r"\b[125]0+ m\b", texts) and Image.open(png).width >= 1500


def test_water_parks_and_railways_come_with_openstreetmap(visit, named, unnamed):
    assert {"Water", "Park", "Railway"} <= {
        *visit(named.footfall).locator(".key li").all_text_contents()
    }
    assert "Water" not in visit(unnamed.footfall).locator(".key").inner_text()
    [lake] = named.study.query("select shape from landmarks where kind = 'water'")["shape"]
    [lake] = shapely.from_wkt(lake).geoms
    assert lake.contains(shapely.Point(degrees(675, 700))) and not lake.contains(
        shapely.Point(degrees(675, 350))
    )


def test_loading_says_when_the_streets_have_no_names(study, tmp_path, caplog):
    study.load_network(write_osm(tmp_path / "a.osm"))
    assert "no names" not in caplog.text
    study.load_network(layer(shapely.linestrings(XY[ENDS])))
    assert "The streets have no names" in caplog.text


def test_the_pages_of_suggestions_and_options_have_the_same_map(visit, unnamed, tmp_path):
    study = unnamed.study
    pages = {
        study.suggest_links(limit=2, max_length=250, out=tmp_path / "a").page: "Minutes saved",
        study.suggest_counters(2, out=tmp_path / "b").page: "Variance left",
        study.scenarios(out=tmp_path / "c").page: "Minutes saved",
    }
    for path, column in pages.items():
        page = visit(path, 390)
        row, cells = table(page, "In order")[-1]
        row.get_by_role("button").click()
        expect(popup(page)).to_contain_text(cells[column])
        assert_popup_within_map(page)
        assert_fits_a4(page)
        page.emulate_media(media="screen")
        assert list(path.parent.glob("maps/1-*.png"))


@pytest.fixture
def tile_server(tmp_path):
    asked = []
    Image.new("RGB", (256, 256), "pink").save(tile := tmp_path / "tile.png")

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(tuple(map(int, re.findall(r"\d+", self.path))))
            self.send_response(200)
            self.end_headers()
            self.wfile.write(tile.read_bytes())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", asked
        server.shutdown()


def test_tiles_lie_where_the_world_has_them(visit, unnamed, tile_server, tmp_path):
    address, asked = tile_server
    pednav(
        unnamed.study, "scenarios", "--out", tmp_path / "a", "--tiles", address + "/{z}/{x}/{y}.png"
    )
    assert not asked
    page = visit(tmp_path / "a" / "index.html", 1280, address)
    search(page, f"Counter c{ODD}")
    assert_popup_within_map(page)
    page.wait_for_load_state("networkidle")
    # By the usual formula of tiles, the popup's point must be at this share of this tile.
    lon, lat = degrees(*XY[ENDS[ODD]].mean(axis=0))
    zoom = max(z for z, _, _ in asked)
    x = (lon + 180) / 360 * 2**zoom
    y = (1 - math.log(math.tan(math.radians(45 + lat / 2))) / math.pi) / 2 * 2**zoom
    tile = page.locator(f"img[src$='/{zoom}/{int(x)}/{int(y)}.png']").bounding_box()
    tip = page.locator(".leaflet-popup-tip-container").bounding_box()
    assert tip["x"] + tip["width"] / 2 == pytest.approx(tile["x"] + x % 1 * tile["width"], abs=3)
    assert tip["y"] + tip["height"] == pytest.approx(tile["y"] + y % 1 * tile["height"], abs=10)
    page.get_by_label("Background map from 127.0.0.1").uncheck()
    expect(page.locator("img.leaflet-tile")).to_have_count(0)


def test_a_page_of_traces_warns_of_the_tile_server(marked, tmp_path, caplog):
    tiles = "https://{s}.tiles.example.org/{z}/{x}/{y}.png"
    page = marked.inspect(1, out=tmp_path, tiles=tiles).read_text("utf-8")
    assert all("from tiles.example.org. That server learns" in text for text in (page, caplog.text))
    assert "That server learns" not in marked.inspect(1, out=tmp_path).read_text("utf-8")


@pytest.mark.parametrize(
    "tiles",
    [
        "https://example.org/map.png",
        "https://ann:SECRET@example.org/{z}/{x}/{y}.png",
        "https://example.org/{z}/{x}/{y}.png?key={SECRET}",
        "javascript:alert(1)//{z}/{x}/{y}",
    ],
)
def test_an_address_that_cannot_serve_is_refused_before_the_work(tmp_path, tiles):
    with pytest.raises(InputError, match="--tiles must be") as error:
        Study(tmp_path / "none.duckdb").footfall(out=tmp_path / "page", tiles=tiles)
    assert "SECRET" not in str(error.value) and not list(tmp_path.iterdir())
