"""Write fixes and streets in the formats whose readers are our own, for the property tests."""

import json
import os
import struct
from datetime import UTC, datetime
from functools import reduce
from operator import xor
from typing import NamedTuple
from xml.sax.saxutils import escape, quoteattr

from fitdecode.utils import compute_crc
from hypothesis import HealthCheck, settings

SEEDED = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("PEDNAV_TEST_EXAMPLES", "25")),
    # Each example writes its files anew, so examples can share a folder.
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
FIT_EPOCH = datetime(1989, 12, 31, tzinfo=UTC)


class Fix(NamedTuple):
    time: datetime
    lon: float
    lat: float


def gpx(trip, fixes):
    points = "".join(
        f'<trkpt lat="{lat}" lon="{lon}"><time>{time.isoformat()}</time></trkpt>\n'
        for time, lon, lat in fixes
    )
    return f"<gpx><trk><name>{escape(trip)}</name><trkseg>\n{points}</trkseg></trk></gpx>"


def tcx(trip, fixes):
    points = "".join(
        f"<Trackpoint><Time>{time.isoformat()}</Time><Position><LatitudeDegrees>{lat}"
        f"</LatitudeDegrees><LongitudeDegrees>{lon}</LongitudeDegrees></Position></Trackpoint>\n"
        for time, lon, lat in fixes
    )
    activity = f"<Activity><Id>{escape(trip)}</Id><Lap><Track>\n{points}</Track></Lap></Activity>"
    return f"<TrainingCenterDatabase>{activity}</TrainingCenterDatabase>"


def kml_track(trip, fixes):
    times = "".join(f"<when>{fix.time.isoformat()}</when>\n" for fix in fixes)
    places = "".join(f"<gx:coord>{fix.lon} {fix.lat} 12</gx:coord>\n" for fix in fixes)
    mark = f"<name>{escape(trip)}</name><gx:Track>{times}{places}</gx:Track>"
    return f'<kml xmlns:gx="http://www.google.com/kml/ext/2.2"><Placemark>{mark}</Placemark></kml>'


def kml_points(trip, fixes):
    data = f'<ExtendedData><Data name="trip"><value>{escape(trip)}</value></Data></ExtendedData>'
    marks = "".join(
        f"<Placemark>{data}<TimeStamp><when>{time.isoformat()}</when></TimeStamp>"
        f"<Point><coordinates>{lon},{lat},0</coordinates></Point></Placemark>\n"
        for time, lon, lat in fixes
    )
    return f"<kml>{marks}</kml>"


def geojson(trip, fixes):
    features = [
        {
            "type": "Feature",
            "properties": {"trip": trip, "time": time.isoformat()},
            "geometry": {"type": "Point", "coordinates": [lon, lat]},
        }
        for time, lon, lat in fixes
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)


def json_records(fixes):
    return [{"t": time.isoformat(), "coords": {"lat": lat, "lng": lon}} for time, lon, lat in fixes]


def nested_json(trip, fixes):
    return json.dumps({"user": {"id": 1}, "trips": [{"id": trip, "points": json_records(fixes)}]})


def json_lines(trip, fixes):
    return "\n".join(json.dumps(record | {"trip": trip}) for record in json_records(fixes))


def timed_line(trip, fixes):
    properties = {"name": trip, "coordTimes": [fix.time.isoformat() for fix in fixes]}
    line = {"type": "LineString", "coordinates": [fix[1:] for fix in fixes]}
    return json.dumps({"type": "Feature", "properties": properties, "geometry": line})


def google_records(fixes):
    records = [
        {
            "latitudeE7": round(lat * 1e7),
            "longitudeE7": round(lon * 1e7),
            "timestamp": f"{time:%FT%TZ}",
        }
        for time, lon, lat in fixes
    ]
    return json.dumps({"locations": records}, indent=1)


def google_semantic(fixes, activity="WALKING"):
    start, *middle, end = json.loads(google_records(fixes))["locations"]
    points = [
        {"latE7": p["latitudeE7"], "lngE7": p["longitudeE7"], "timestamp": p["timestamp"]}
        for p in middle
    ]
    segment = {
        "startLocation": start,
        "endLocation": end,
        "duration": {
            "startTimestamp": start.pop("timestamp"),
            "endTimestamp": end.pop("timestamp"),
        },
        "activityType": activity,
        "waypointPath": {"waypoints": [{"latE7": 1, "lngE7": 1}]},
        "simplifiedRawPath": {"points": points},
    }
    return json.dumps({"timelineObjects": [{"placeVisit": {}}, {"activitySegment": segment}]})


def google_android(fixes):
    path = [{"point": f"{lat:f}°, {lon:f}°", "time": time.isoformat()} for time, lon, lat in fixes]
    segment = {"startTime": path[0]["time"], "endTime": path[-1]["time"], "timelinePath": path}
    return json.dumps({"semanticSegments": [segment]}, ensure_ascii=False)


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}\n"


def nmea(fixes):
    def angle(degrees, width, letters):
        minutes = round(abs(degrees) * 60, 5)
        return f"{int(minutes // 60):0{width}}{minutes % 60:08.5f},{letters[degrees < 0]}"

    text = ""
    for time, lon, lat in fixes:
        place = f"{angle(lat, 2, 'NS')},{angle(lon, 3, 'EW')}"
        text += sentence(f"GNGGA,{time:%H%M%S}.00,{place},1,07,1.2,9.0,M,-33.0,M,,")
        text += sentence("GPGSV,1,1,01,05,40,083,46")
        text += sentence(f"GNRMC,{time:%H%M%S}.00,A,{place},2.7,110.0,{time:%d%m%y},,,A")
    return text


def encoded_polyline(places, precision):
    """By Google's description of the format, apart from the library that reads it."""
    text, last = "", (0, 0)
    for lon, lat in places:
        whole = round(lat * 10**precision), round(lon * 10**precision)
        for step in (whole[0] - last[0], whole[1] - last[1]):
            bits = ~(step << 1) if step < 0 else step << 1
            while bits >= 32:
                text, bits = text + chr(95 + bits % 32), bits >> 5
            text += chr(63 + bits)
        last = whole
    return text


def geolife(fixes):
    header = "Geolife trajectory\nWGS 84\nAltitude is in Feet\nReserved 3\n0,2,255,A,0,0,2,0\n0\n"
    rows = (f"{lat},{lon},0,492,39744.1,{time:%Y-%m-%d,%H:%M:%S}\n" for time, lon, lat in fixes)
    return header + "".join(rows)


def fit_records(fixes, order="<"):
    """The definition of message 20 as a time, a latitude and a longitude, then one a fix."""
    fields = (253, 4, 0x86, 0, 4, 0x85, 1, 4, 0x85)
    records = struct.pack(f"{order}BBBHB9B", 0x40, 0, order == ">", 20, 3, *fields)
    for time, lon, lat in fixes:
        semicircles = (round(degrees * 2**31 / 180) for degrees in (lat, lon))
        seconds = int((time - FIT_EPOCH).total_seconds())
        records += struct.pack(f"{order}BIii", 0, seconds, *semicircles)
    return records


def fit(records):
    content = struct.pack("<BBHI4s", 12, 16, 100, len(records), b".FIT") + records
    return content + struct.pack("<H", compute_crc(content))


def graphml(nodes, edges):
    """`nodes` maps ids to positions, and each edge is two ids and a name."""
    keys = {"x": "node", "y": "node", "name": "edge", "crs": "graph"}
    parts = [f'<key id="d{key}" for="{of}" attr.name="{key}"/>' for key, of in keys.items()]
    parts.append('<graph><data key="dcrs">epsg:4326</data>')
    for label, (x, y) in nodes.items():
        place = f'<data key="dx">{x}</data><data key="dy">{y}</data>'
        parts.append(f"<node id={quoteattr(label)}>{place}</node>")
    for source, target, name in edges:
        ends = f"source={quoteattr(source)} target={quoteattr(target)}"
        parts.append(f'<edge {ends}><data key="dname">{escape(name)}</data></edge>')
    return "\n".join(["<graphml>", *parts, "</graph></graphml>"])
