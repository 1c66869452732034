import dataclasses
import io
import pickle
import xml.etree.ElementTree as ET

import matplotlib
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.figure import Figure
from matplotlib.image import imread

from pednav_db.errors import InputError
from pednav_db.report import FIGURES, figure
from pednav_db.report.text.captions import CAPTIONS


def csv(page, name):
    return pd.read_csv(page.parent / "figures" / f"{name}.csv")


def test_the_demo_has_every_figure_labelled_synthetic(full_page):
    assert tuple(CAPTIONS) == FIGURES
    for name in FIGURES:
        text = "".join(ET.parse(full_page.parent / "figures" / f"{name}.svg").getroot().itertext())
        assert "Synthetic" in text
        assert csv(full_page, name)["synthetic"].all()


def test_the_detour_drawn_is_that_of_the_paths(marked, full):
    paths = marked.query("select separation_m, length_m / shortest_m - 1 as detour from paths")
    bins = paths.groupby(paths.separation_m // 50 * 50 + 25).detour.agg(["mean", "size"])
    x, y = figure(full, "detour").axes[0].containers[0].lines[0].get_data()
    drawn = pd.Series(np.array(y, float), x)
    whole = drawn[drawn.index.isin(bins.index)]  # the others are pools of thin bins
    assert len(whole) > 10
    assert bins["size"][whole.index].min() >= 10
    np.testing.assert_allclose(whole, bins["mean"][whole.index])


def test_the_curves_of_p_values_are_their_distribution(marked, full_page):
    tests = marked.query("select * from asymmetry_tests where level = 'aggregate'")
    curves = csv(full_page, "asymmetry").set_index("p")
    for test in ("chi2", "permutation", "reference"):
        expected = [(tests[f"p_{test}"] <= p + 1e-12).mean() for p in curves.index]
        np.testing.assert_allclose(curves[f"share_{test}"], expected)


@pytest.mark.parametrize(
    ("name", "column", "total"),
    [("speed", "n_paths", 1), ("cumulative_length", "n_paths", 2), ("first_segment", "n_paths", 3)],
)
def test_a_full_report_leaves_out_no_bin(marked, full_page, name, column, total):
    paths = marked.query("select count(*) from paths").iloc[0, 0]
    assert csv(full_page, name)[column].sum() == total * paths


def test_each_direction_keeps_right_and_has_all_its_passages(full):
    for scene in full.pairs:
        a, b = (mark.geom for mark in scene.marks if mark.kind == "end")
        for kind, start, end in (("forward", a, b), ("backward", b, a)):
            marks = [mark for mark in scene.marks if mark.kind == kind]
            assert sum(mark.weight for mark in marks) == pytest.approx(1)
            lane = marks[0].geom.coords
            first, second = np.array(min(lane[:2], lane[:-3:-1], key=away_from(start)))
            (x, y), (aside_x, aside_y) = second - first, first - start.coords[0]
            assert x * aside_y - y * aside_x < 0
            assert marks[0].geom.distance(end) < 5
    assert full.pairs


def away_from(point):
    return lambda ends: point.distance(shapely.Point(ends[0]))


def test_an_example_has_its_fixes_by_its_line_and_routes_between_its_ends(full):
    assert len(full.examples) == 6
    for scene in full.examples:
        marks = {mark.label: mark.geom for mark in scene.marks}
        assert np.median(marks["Walked"].distance(shapely.get_parts(marks["Fixes"]))) < 15
        for route in ("Shortest", "Vector model"):
            assert marks[route].coords[0] == marks["Start"].coords[0]
            assert marks[route].coords[-1] == marks["End"].coords[0]


def test_panels_side_by_side_share_scales_and_show_names_as_text(full):
    detour = full.tables["detour"].assign(mean_detour=0.7)
    other = dataclasses.replace(full, name="$\\nope{$", tables=full.tables | {"detour": detour})
    before = dict(matplotlib.rcParams)
    drawn = figure([full, other], "detour")
    drawn.savefig(io.BytesIO(), format="png")
    assert drawn.axes[0].get_ylim() == drawn.axes[1].get_ylim()
    assert drawn.axes[0].get_ylim()[1] > 0.7
    assert drawn.canvas.manager is None
    assert dict(matplotlib.rcParams) == before


def test_a_figure_offers_a_notebook_its_picture_even_after_pickling(full):
    drawn = pickle.loads(pickle.dumps(figure(full, "separations")))
    assert isinstance(drawn, Figure)
    png, shown = drawn._repr_png_()
    picture = imread(io.BytesIO(png))
    assert picture.shape[1] == 2 * shown["width"]
    assert picture.std() > 0


def test_drawing_and_writing_leave_the_findings_as_they_were(marked, findings_of, full, full_page):
    for name in ("dpf", "network", "asymmetric_pair"):  # the page has drawn them all
        figure(full, name)
    fresh = findings_of(marked)
    assert list(full.tables) == list(fresh.tables)
    for name, table in fresh.tables.items():
        pd.testing.assert_frame_equal(full.tables[name], table, obj=name)
    pd.testing.assert_frame_equal(full.footfall, fresh.footfall)
    assert (full.pairs, full.examples) == (fresh.pairs, fresh.examples)
    assert shapely.equals_exact(full.streets, fresh.streets, 0).all()


def test_names_are_no_formulas_in_a_spreadsheet(full_page, hostile):
    assert csv(full_page, "walker_shares")["walker_id"].str.startswith(f"'{hostile}").all()


def test_an_unknown_figure_is_answered_with_the_nearest(full):
    with pytest.raises(InputError, match="Did you mean detour"):
        figure(full, "detours")
