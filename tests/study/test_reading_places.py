"""Land use as OpenStreetMap, GTFS and population grids have it."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from rasterio.transform import from_origin

from pednav_db import InputError
from pednav_db.network import overlay
from pednav_db.steps.load_places.osm import osm_places
from pednav_db.steps.load_places.osm_tags import storeys_of
from tests.prediction.test_scenarios import layer
from tests.prediction.towns import CORNER, SRID, degrees


def places_of(tmp_path, *features):
    """A feature is x, the side of its square or 0 for a point, and its tags."""
    nodes, ways = [], []
    for x, side, tags in features:
        tagged = "".join('<tag k="{}" v="{}"/>'.format(*tag.split("=")) for tag in tags.split())
        corners = shapely.box(x - side / 2, -side / 2, x + side / 2, side / 2).exterior.coords
        for corner in corners[: 4 if side else 1]:
            place = 'lon="{:.7f}" lat="{:.7f}"'.format(*degrees(*corner))
            nodes.append(f'<node id="{len(nodes) + 1}" {place}>{tagged * (not side)}</node>')
        refs = "".join(f'<nd ref="{len(nodes) - back}"/>' for back in (0, 1, 2, 3, 0))
        ways += [f'<way id="{len(nodes)}">{refs}{tagged}</way>'] * bool(side)
    (file := tmp_path / "a.osm").write_text(f'<osm version="0.6">{"".join(nodes + ways)}</osm>')
    found = osm_places(file, SRID)[0]
    return found.assign(x=(found.geometry.x - CORNER[0]).round())


@pytest.mark.parametrize(
    ("features", "weights"),
    [
        (
            [
                (0, 90, "amenity=kindergarten name=A"),
                (0, 20, "building=yes amenity=kindergarten"),
                (5, 0, "amenity=kindergarten name=B"),
            ],
            {"schools": 1},
        ),
        (
            [
                (0, 0, "railway=station name=St.Ann"),
                (60, 0, "railway=station name=St_Ann"),
                (150, 30, "railway=station building=yes"),
                (-200, 0, "railway=halt name=Mill"),
            ],
            {"transit": 25},
        ),
        (
            [
                (0, 0, "amenity=cafe name=A"),
                (90, 0, "amenity=cafe name=A"),
                (90, 9, "amenity=cafe"),
            ],
            {"food": 2},
        ),
        (
            [
                (0, 0, "highway=bus_stop name=A"),
                (20, 0, "highway=bus_stop name=A"),
                (9, 0, "public_transport=stop_position bus=yes"),
                (500, 0, "public_transport=platform"),
                (505, 0, "public_transport=stop_position"),
                (900, 0, "public_transport=platform train=yes"),
                (910, 0, "public_transport=station subway=yes"),
            ],
            {"transit": 23},
        ),
        (
            [
                (0, 900, "amenity=university"),
                (0, 10, "building=yes"),
                (50, 10, "building=dormitory"),
                (200, 90, "landuse=residential"),
                (200, 20, "building=yes"),
            ],
            {"schools": 1, "workplaces": 200, "homes": 1000},
        ),
        (
            [
                (0, 10, "building=yes amenity=library"),
                (50, 10, "building=yes amenity=parking"),
                (90, 10, "building=yes location=underground"),
                (150, 10, "building=yes layer=-1"),
            ],
            {"workplaces": 200},
        ),
        (
            [
                (0, 30, "building=office"),
                (0, 30, "building:part=yes building:levels=4"),
                (0, 10, "building:part=yes building:levels=30 building:min_level=4"),
            ],
            {"workplaces": 800 * 4 + 100 * 30},
        ),
    ],
)
def test_each_thing_counts_once_and_as_what_it_is(features, weights, tmp_path):
    found = places_of(tmp_path, *features).groupby("kind")["weight"].sum().to_dict()
    assert found == pytest.approx(weights, rel=0.01)


def test_a_stations_passengers_start_at_its_entrances(tmp_path):
    doors = [(x, 0, "railway=subway_entrance") for x in (-100, 150, 2000)]
    found = places_of(tmp_path, (0, 0, "railway=station"), (900, 0, "railway=halt"), *doors)
    assert dict(found[["x", "weight"]].to_numpy()) == {-100: 10, 150: 10, 900: 5}


@pytest.mark.parametrize(
    ("tags", "storeys"),
    [
        ({"building:levels": "11;12"}, 12),
        ({"building:levels": "3-4"}, 4),
        ({"building:levels": "2,5"}, 2.5),
        ({"building:levels": "many", "height": "7,5 m"}, 2.5),
        ({"height": "118'"}, 118 * 0.3048 / 3),
        ({"height": "30 ft"}, 3.048),
        ({"height": "tall"}, np.nan),
    ],
)
def test_storeys_as_people_write_them(tags, storeys):
    assert storeys_of(tags) == pytest.approx(storeys, nan_ok=True)


@pytest.mark.parametrize(("n_tall", "low", "high"), [(3, 2, 2.7), (90, 8, 10)])
def test_a_few_tall_buildings_do_not_raise_every_house(n_tall, low, high, tmp_path):
    tags = ["building=yes building:levels=10"] * n_tall + ["building=yes"] * (100 - n_tall)
    found = places_of(tmp_path, *((20 * i, 10, each) for i, each in enumerate(tags)))
    guessed = found[found["guessed"] > 0]
    assert len(guessed) == 100 - n_tall and (guessed["weight"] / 100).between(low, high).all()


@pytest.fixture
def street(study):
    study.load_network(layer("LINESTRING (0 0, 500 0)", "LINESTRING (500 0, 500 400)"))
    return study


def test_gtfs_stops_go_by_their_type(street, caplog):
    rows = [("bus", None, None), ("S", 1, None), ("T", 1, None), ("t", 0, "T"), ("b", 4, "p")]
    rows += [(name, sort, "S") for name, sort in zip("pqrefn", (0, 0, 0, 2, 2, 3), strict=True)]
    stops = pd.DataFrame(rows, columns=["stop_id", "location_type", "parent_station"])
    stops["stop_lon"], stops["stop_lat"] = degrees(20.0 * stops.index.to_numpy(), np.zeros(11))
    street.load_places("transit", stops)
    found = street.table("places").sort_values("lon")
    assert found["weight"].tolist() == [1, 1, 1.5, 1.5] and not caplog.text
    assert found["lon"].tolist() == pytest.approx(
        stops["stop_lon"][[0, 3, 8, 9]].tolist(), abs=1e-7
    )


def test_a_population_raster_is_read_around_the_streets(street, tmp_path):
    people = np.zeros((100, 100), "float32")
    people[48:50, 51], people[49, 52], people[0, 0] = (30, 12), -200, 999
    grid = {"crs": SRID, "transform": from_origin(*(CORNER + np.array([-5000, 5000])), 100, 100)}
    with rasterio.open(
        tmp_path / "a.tif", "w", "GTiff", 100, 100, 1, dtype="float32", **grid
    ) as file:
        file.write(people, 1)
    with pytest.raises(InputError, match="--nodata=-200"):
        street.load_places("homes", tmp_path / "a.tif")
    street.load_places("homes", tmp_path / "a.tif", nodata=-200)
    found = street.table("places")
    assert np.average(found["lat"], weights=found["weight"]) == pytest.approx(
        degrees(150, 50 + 3000 / 42)[1], abs=1e-6
    )
    assert found["weight"].sum() == pytest.approx(42)


def test_areas_off_the_map_get_one_point_and_very_many_a_wider_grid(monkeypatch):
    tracts = shapely.box(x := 1000.0 * np.arange(50), 0, x + 1000, 1000)
    assert np.bincount(overlay.spread(tracts, np.array([0, 0, 1500, 900]))[1])[:3].tolist() == [
        400,
        400,
        1,
    ]
    monkeypatch.setattr(overlay, "_MOST_POINTS", 5000)
    xy, _, share = overlay.spread(tracts, np.array([0, 0, 1e6, 900]))
    assert len(xy) == 5000 and share.sum() == pytest.approx(50)


def test_real_tagging_in_monaco_and_harvard_square(data):
    stops = osm_places(data / "monaco" / "streets.osm.gz", 32632)[0].query("kind == 'transit'")
    assert stops["weight"].nlargest(3).tolist() == [10, 10, 5]  # one station, at two entrances
    weights = (
        osm_places(data / "harvard-square" / "streets.osm.bz2", SRID)[0]
        .groupby("kind")["weight"]
        .sum()
    )
    assert weights["workplaces"] > 0.8 * weights["homes"]
