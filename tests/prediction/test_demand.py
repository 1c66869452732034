import pandas as pd
import pytest

from pednav_loaders.demand import read_demand
from pednav_loaders.errors import LoadError

HEADER = "o_lon,o_lat,d_lon,d_lat,trips\n"


def read(tmp_path, text, **options):
    (tmp_path / "demand.csv").write_text(text, encoding="utf-8")
    return read_demand(tmp_path / "demand.csv", **options)


@pytest.mark.parametrize(
    "names",
    [
        "origin_lon,origin_lat,destination_lon,destination_lat,count",
        "From Longitude,From Latitude,To Longitude,To Latitude,Trips (per day)",
        "orig_x,orig_y,dest_x,dest_y,flow",
        "start_lng,start_lat,end_lng,end_lat,n",
        "lon_o,lat_o,lon_d,lat_d,weight",
        "lon1,lat1,lon2,lat2,volume",
    ],
)
def test_usual_names_in_any_order(tmp_path, names):
    demand = read(tmp_path, ",".join(names.split(",")[::-1]) + "\n5,4.5,3.5,2.5,1.5\n")
    assert demand.origin.tolist() == [[1.5, 2.5]]
    assert demand.destination.tolist() == [[3.5, 4.5]]
    assert (demand.trips.tolist(), demand.rows.tolist(), demand.crs.to_epsg()) == ([5], [2], 4326)


@pytest.mark.parametrize(
    ("row", "trips"),
    [
        ("1.5;2.5;3.5;4.5;1,200", 1200),
        ("1.5;2.5;3.5;4.5;1.200", 1.2),
        ("1,5;2,5;3,5;4,5;1,200", 1.2),
        ("1,5;2,5;3,5;4,5;1.200", 1200),
    ],
)
def test_the_coordinates_say_what_a_comma_in_a_count_means(tmp_path, row, trips):
    assert read(tmp_path, HEADER.replace(",", ";") + row).trips.tolist() == [trips]


def test_without_counts_each_row_is_one_trip_and_the_user_is_told(tmp_path, caplog):
    text = "ox,oy,dx,dy,am_peak\n1,2,3,4,9\n"
    assert read(tmp_path, text).trips.tolist() == [1]
    assert "each row is one trip" in caplog.text
    assert read(tmp_path, text, count_column="AM peak").trips.tolist() == [9]


def test_a_crs_picks_the_planar_columns():
    names = [f"{end}_{axis}" for end in "od" for axis in ("lon", "lat", "x", "y")]
    frame = pd.DataFrame([[1, 2, 5000, 6000, 3, 4, 7000, 8000]], columns=names)
    assert read_demand(frame).origin.tolist() == [[1, 2]]
    assert read_demand(frame, crs="EPSG:27700").origin.tolist() == [[5000, 6000]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("zone_a,zone_b,trips\n1,2,3\n", "both ends of a trip among 'zone_a'"),
        (HEADER, "has no rows"),
        (HEADER + "1,2,3,4,5\n1,north,3,4,5\n", "line 3: o_lat is 'north'"),
        (HEADER + "1,2,3,4,5\n1,2,3,4,\n", "line 3: trips is empty"),
        (HEADER + "1,2,3,4,-5\n", "line 2: trips is '-5'.*at least 0"),
        (HEADER + '1,2,3,4,"1,200"\n', "line 2: '1,200' could be thousands"),
        (HEADER + "530000,180000,531000,181000,1\n", "not degrees.*--crs"),
    ],
)
def test_bad_demand_is_refused_by_line(tmp_path, text, message):
    with pytest.raises(LoadError, match=f"demand.csv.*{message}"):
        read(tmp_path, text)
