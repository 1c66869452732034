"""The usual names of the columns of walks, best first. Case and punctuation do not count."""


def _with_ids(things: str) -> list[str]:
    endings = ("_id", "", "_no", "_nr", "_num", "_number", "_code", "_name")
    return [thing + ending for thing in things.split() for ending in endings]


WALKER = [
    *_with_ids("walker user person participant subject pedestrian respondent individual"),
    *_with_ids("agent device phone athlete volunteer"),
    *("uid", "id_user", "individual_local_identifier", "maid", "imei"),
    *("caid", "ad_id", "advertiser_id", "advertising_id", "idfa", "aaid", "gaid", "user_uuid"),
]
TRIP = [
    *_with_ids("trip walk track traj trajectory tripleg trace route journey path"),
    *("tid", "track_fid", "activity_id", "session_id", "session", "id_trip"),
]
# These name a walker or a trip in some tables and merely the row in others.
VAGUE = ("id", "unique_id", "pid", "name", "label", "title", "uuid", "guid", "identifier")
# With one value for a whole file, these name its walker.
OWNER = (
    *("identifier", "tracker_id", "tracker", "logger_id", "unit_id", "serial", "serial_number"),
    *("account", "account_id", "owner", "owner_id", "unique_identifier"),
    *(*VAGUE[:3], "uuid", "guid"),
)
TIME = (
    *("recorded_at", "timestamp", "date_time", "tracked_at", "time", "timestamp_utc"),
    *("datetime_utc", "time_utc", "utc_time", "utc", "gps_time", "fix_time", "location_time"),
    *("local_time", "time_local", "timestamp_ms", "time_ms", "unix_time", "unix_timestamp"),
    *("epoch", "epoch_ms", "epoch_s", "time_s", "ts", "t", "when", "seconds", "elapsed"),
    *("utc_timestamp", "utc_datetime", "utc_time_millis", "unix_time_millis", "tst", "gmt_time"),
    *("zeit", "zeitstempel", "uhrzeit", "heure", "horodatage", "hora", "tijd", "aika"),
)
DATE = ("date", "date_utc", "utc_date", "local_date", "day", "datum", "fecha", "data", "jour")
NODE = ("node_id", "node", "node_label", "node_index", "osmid", "osm_node_id", "vertex_id")
NODES = ("nodes", "node_ids", "node_sequence", "node_list", "node_path", "path", "route")
SEQ = (
    *("seq", "sequence", "order", "step", "path_seq", "point_order", "point_index"),
    *("seq_no", "sequence_number", "vertex_index"),
)
ACCURACY = (
    *("accuracy_m", "accuracy", "horizontal_accuracy", "horizontal_accuracy_m", "h_accuracy"),
    *("hacc", "gps_accuracy", "location_accuracy", "accuracy_meters", "acc", "genauigkeit"),
    *("accuracy_in_meters", "hor_accuracy", "h_acc_m"),
)
MODE = ("mode", "transport_mode", "travel_mode", "transportation_mode", "mode_of_transport")
ACTIVITY = (
    *("activity_type", "activity", "sport", "sport_type", "workout_type", "mode_detected"),
    *("detected_mode", "detected_activity", "motion", "motion_activity", "motion_type"),
)
# iOS's CLActivityType values. They are an app's setting, not what the person was doing.
APP_SETTINGS = {"other", "automotive_navigation", "fitness", "other_navigation", "airborne"}
# A column with one of these words in its name is an activity if its values are.
ACTIVITY_WORDS = {"activity", "sport", "mode", "motion", "transport", "type", "category"}
STATUS = (
    *("valid", "is_valid", "validity", "fix", "has_fix", "gps_fix", "fix_type", "fix_mode"),
    *("fix_quality", "fix_status", "gps_fix_type", "gps_status", "gps_valid", "gps_quality"),
)
POLYLINE = ("polyline", "encoded_polyline", "summary_polyline", "points", "route", "path")
VERTEX_TIMES = ("coord_times", "coordinate_properties", "times", "timestamps", "time", "timestamp")
STARTED = ("started_at", "start_time", "start", "begin", "start_timestamp", "departure_time")
ENDED = ("finished_at", "ended_at", "end_time", "end", "end_timestamp", "arrival_time")
# Coordinates with one of these words in their name are not where a fix was taken.
NOT_OF_A_FIX = {
    *("start", "starting", "end", "ending", "origin", "orig", "destination", "dest", "o", "d"),
    *("from", "to", "home", "work", "min", "max", "center", "centre", "centroid", "error", "err"),
    *("accuracy", "sigma", "std", "delta", "ref", "dir", "direction", "hemisphere"),
}
