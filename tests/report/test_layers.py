"""Round classes, figures that add up, and the places where walks broke."""

import numpy as np
import pandas as pd
import pytest
import shapely

from pednav_db.report.data.inspection import walk_scenes
from pednav_db.report.data.layers import ramp, ramp_bounds
from pednav_db.report.text.phrases import before_and_after
from pednav_db.warehouse.opening import reading
from tests.prediction.towns import degrees
from tests.study.test_land_use import CORNER, SRID, layer


@pytest.mark.parametrize(
    ("pair", "shown"),
    [
        ((171.2, 170.8), (171.2, 170.8, -0.4)),
        ((0, 315.2), (0, 315, 315)),
        ((7512, 9746), (7510, 9750, 2240)),
        ((4702.4, 4745.3), (4702, 4745, 43)),
        ((0, 0), (0, 0, 0)),
    ],
)
def test_before_and_after_show_their_difference(pair, shown):
    assert before_and_after(*pair) == shown


@pytest.mark.parametrize("spread", [0, 0.2, 2])
@pytest.mark.parametrize("scale", [0.01, 70, 1e5])
def test_every_street_is_in_the_class_that_the_legend_names(scale, spread):
    values = pd.Series(scale * np.random.default_rng(0).lognormal(0, spread, 300))
    shades = ramp(values.to_frame("value"), values, ramp_bounds(values))
    assert sum(len(shade.rows) for shade in shades) == 300 and (len(shades) == 5) >= (spread == 2)
    for shade in shades:
        text = shade.label.replace("Under", "0 to").replace("or more", "to inf")
        low, high = map(
            float, text.replace("All streets", "0 to inf").replace(",", "").split(" to ")
        )
        assert shade.rows["value"].between(low, high, inclusive="left").all()


def test_a_broken_walk_is_marked_where_it_broke(study, tmp_path):
    """One walker cuts across a field, and the other's phone is silent for 400 m."""
    study.load_network(
        layer(
            shapely.linestrings([(0, 0), (600, 0), (600, 900), (1100, 900), (1100, 0), (1800, 0)])
        )
    )
    walks = {
        "field": [(x, 0, x) for x in range(0, 1800, 10)],
        "hole": [(600, y, y) for y in range(0, 900, 10) if not 250 < y < 650],
    }
    start = pd.Timestamp("2024-05-01T10:00Z")
    fixes = [
        (walker, start + pd.Timedelta(seconds=metres / 1.4), *degrees(x, y))
        for walker, rows in walks.items()
        for x, y, metres in rows
    ]
    study.load_walks(pd.DataFrame(fixes, columns=["walker_id", "time", "lon", "lat"]))
    study.match()
    page = study.inspect(outcomes="broken", out=tmp_path)
    ids = study.query("select walk_id from walks where reject_reason = 'broken'")["walk_id"]
    with reading(study.location) as db:
        marks = [mark for scene in walk_scenes(db, list(ids), SRID) for mark in scene.marks]
    found = sorted((m.label, *(m.geom.coords[0] - CORNER)) for m in marks if m.kind == "break")
    labels = ["Joins the streets", "Leaves the streets", *["No fixes for 400 m"] * 2]
    assert [label for label, *_ in found] == labels
    places = sorted((round(x, -2), y) for _, x, y in found)
    np.testing.assert_allclose(places, [(600, 0), (600, 250), (600, 650), (1100, 0)], atol=40)
    assert "Where it broke" in page.read_text("utf-8")
