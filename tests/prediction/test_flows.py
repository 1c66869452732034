import numpy as np
import pandas as pd
import pytest
import shapely

from pednav_db.errors import DatabaseError, InputError
from pednav_db.steps.predict.run import predict_flows
from tests.prediction.towns import CORNER, SRID, chance_of_node_1, degrees, diamond, grid, stored

COLUMNS = ["origin_lon", "origin_lat", "destination_lon", "destination_lat", "count"]


def demand(*rows):
    """From rows of an origin and a destination in metres, and a count."""
    return pd.DataFrame([[*degrees(*a), *degrees(*b), n] for a, b, n in rows], columns=COLUMNS)


@pytest.fixture(scope="module")
def forked(tmp_path_factory):
    with stored(diamond(), tmp_path_factory.mktemp("flows") / "town.duckdb") as db:
        yield db


@pytest.mark.parametrize("model", ["distance", "vector"])
def test_footfall_is_the_closed_form(forked, model):
    flows = predict_flows(
        forked, demand(((0, 0), (600, 0), 80)), model=model, sigma=1, draws=40_000
    )
    by_node_1 = 80 * chance_of_node_1(model, 1)
    expected = {
        (0, 1): by_node_1,
        (1, 3): by_node_1,
        (0, 2): 80 - by_node_1,
        (2, 3): 80 - by_node_1,
    }
    footfall = flows.set_index(["from_node", "to_node"])["footfall"].to_dict()
    assert footfall == pytest.approx(expected, abs=0.7)  # 3.5 standard errors


def test_flow_is_conserved_stored_and_independent_of_the_order_of_rows(database):
    network, random = grid(), np.random.default_rng(1)
    xy = network.graph.xy
    ends, trips = random.integers(0, 64, (60, 2)), random.uniform(0, 50, 60)
    rows = demand(*zip(xy[ends[:, 0]] - CORNER, xy[ends[:, 1]] - CORNER, trips, strict=True))
    with stored(network, database) as db:
        reversed_rows = predict_flows(db, rows[::-1], sigma=0.5)
        flows = predict_flows(db, rows, sigma=0.5)
        table = db.frame("select * from predicted_flows order by flow_id")

    def at_nodes(nodes, weights):
        return np.bincount(nodes, weights, 64)

    leaving, arriving = (
        at_nodes(flows[end], flows["footfall"]) for end in ("from_node", "to_node")
    )
    starting, ending = (at_nodes(nodes, trips) for nodes in ends.T)
    assert leaving - arriving == pytest.approx(starting - ending, abs=1e-6)
    assert flows["footfall"].tolist() == pytest.approx(reversed_rows["footfall"].tolist())
    pd.testing.assert_frame_equal(table, flows, check_dtype=False)
    assert table.crs.to_epsg() == SRID
    starts = shapely.get_coordinates(shapely.get_point(table.geometry.to_numpy(), 0))
    assert starts.tolist() == xy[table["from_node"]].tolist()
    assert (
        table["flow_id"] == 2 * table["edge_id"] + (table["from_node"] > table["to_node"])
    ).all()


def test_rows_without_a_route_are_reported_by_line_and_left_out(forked, tmp_path, caplog):
    rows = demand(
        ((0, 0), (600, 0), 10),
        ((0, 0), (600, 900), 5),
        ((0, 0), (3000, 0), 2),
        ((0, 0), (5, 0), 1),
    )
    rows.to_csv(tmp_path / "trips.csv", index=False)
    flows = predict_flows(forked, tmp_path / "trips.csv", sigma=1)
    assert flows.loc[flows["from_node"] == 0, "footfall"].sum() == pytest.approx(10)
    assert list(flows.attrs["left_out"]) == [3, 4, 5]
    for words in ("8 of its 18 trips", "line 3: the destination", "line 4: no streets", "5: both"):
        assert words in caplog.text


def test_a_failure_keeps_the_last_prediction(forked, monkeypatch):
    def refuse(table, frame):
        raise DatabaseError("full")

    good = demand(((0, 0), (600, 0), 10))
    kept = len(predict_flows(forked, good, sigma=1))
    swapped = good.set_axis(np.take(COLUMNS, [1, 0, 3, 2, 4]), axis=1)
    mistakes = {"swapped": swapped, "every count is 0": good.assign(count=0), "no.csv": "no.csv"}
    for message, bad in mistakes.items():
        with pytest.raises(InputError, match=message):
            predict_flows(forked, bad, sigma=1)
    monkeypatch.setattr(forked, "append", refuse)
    with pytest.raises(DatabaseError):
        predict_flows(forked, good, sigma=1)
    assert forked.value("select count(*) from predicted_flows") == kept == 4
