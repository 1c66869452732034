"""Are slow rides told from walks? All are synthetic, with no mode, along one straight street."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from benchmarks import generator
from benchmarks.command_line import new_parser, plain_errors
from pednav_db._util.arrays import Floats
from pednav_db.matching import Matcher
from pednav_db.network.build import build_network
from pednav_db.settings.matching import MatchSettings

SRID, START = 32632, np.array([500_000.0, 5_200_000.0])
# Ranges of the speed in m/s, of the metres between stops, and of a stop's seconds.
TRAVELLERS = {
    "walker": ((0.9, 1.8), (150, 600), (0, 45)),
    "runner": ((2.4, 3.4), (300, 900), (0, 20)),
    "town cyclist": ((2.4, 4.2), (100, 400), (5, 60)),
    "bus in traffic": ((3.0, 8.0), (50, 200), (20, 80)),
}
RECORDINGS = ((3, 5), (10, 15))  # metres of noise, and seconds between fixes
SECONDS = (180, 900)
Rng = np.random.Generator


def positions_m(kind: str, rng: np.random.Generator) -> Floats:
    """How far a traveller has come at each second. They gather and lose speed over 5 s."""
    speeds, legs_m, stops_s = TRAVELLERS[kind]
    usual_ms, by_second = rng.uniform(*speeds), np.empty(0)
    while len(by_second) < SECONDS[1]:
        speed_ms = usual_ms * rng.uniform(0.95, 1.05)
        moving = np.full(int(rng.uniform(*legs_m) / speed_ms), speed_ms)
        by_second = np.concatenate([by_second, moving, np.zeros(int(rng.uniform(*stops_s)))])
    smooth = np.convolve(by_second, np.full(5, 0.2), "same")
    return np.cumsum(smooth[: rng.integers(*SECONDS)])


def matched(
    journeys: list[Floats], recording: tuple[float, int], settings: MatchSettings, rng: Rng
) -> pd.DataFrame:
    """The matcher's rows for journeys, each given as the metres covered by each second."""
    (noise_m, interval_s), traces = recording, []
    for journey in journeys:
        along_m = journey[::interval_s]
        error = generator.draw_error(len(along_m), interval_s, noise_m, rng)
        traces.append(START + np.column_stack([along_m, 0 * along_m]) + error)
    street = shapely.LineString(START + np.array([[-100, 0], [12_000, 0]]))
    matcher = Matcher(build_network(gpd.GeoDataFrame(geometry=[street], crs=SRID)), settings)
    return matcher.match(generator.as_fixes(traces, SRID, interval_s))


def share_kept(
    kind: str, noise_m: float, interval_s: int, count: int, settings: MatchSettings, seed: int = 1
) -> float:
    """The share of travellers with a matched stretch of 200 m, which a path needs."""
    rng, journeys = np.random.default_rng(seed), list[Floats]()
    while len(journeys) < count:
        if (journey := positions_m(kind, rng))[-1] > 300:
            journeys.append(journey)
    rows = matched(journeys, (noise_m, interval_s), settings, rng)
    return float(rows["trace_id"][rows["street_length_m"] >= 200].nunique() / count)


def share_cut_out(
    kind: str, noise_m: float, interval_s: int, count: int, settings: MatchSettings, seed: int = 1
) -> float:
    """Of walks that run straight into a ride of this kind: the share found, to within 100 m."""
    rng = np.random.default_rng(seed)
    walks, rides = ([positions_m(k, rng) for _ in range(count)] for k in ("walker", kind))
    journeys = [np.append(walk, walk[-1] + ride) for walk, ride in zip(walks, rides, strict=True)]
    rows = matched(journeys, (noise_m, interval_s), settings, rng)
    miss_m = rows["street_length_m"] - np.array([walk[-1] for walk in walks])[rows["trace_id"]]
    return float(rows["trace_id"][miss_m.abs() <= 100].nunique() / count)


@plain_errors()
def main() -> None:
    args = new_parser(__doc__, "none are used").parse_args()
    rules = {"": MatchSettings(), ", by the minute alone": MatchSettings(walk_speed_ms=100)}
    columns = [f"{m} m, {s} s{rule}" for rule in rules for m, s in RECORDINGS]
    print("| Kept as a walk |", " | ".join(columns), "|\n" + "|---" * (len(columns) + 1) + "|")
    measures = [(kind, kind, share_kept) for kind in TRAVELLERS]
    measures += [(f"a walk before a {kind}", kind, share_cut_out) for kind in list(TRAVELLERS)[1:]]
    for title, kind, measure in measures:
        shares = (
            measure(kind, *recording, 20 if args.small else 1000, settings)
            for settings in rules.values()
            for recording in RECORDINGS
        )
        print(f"| {title} |", " | ".join(f"{share:.1%}" for share in shares), "|")


if __name__ == "__main__":
    main()
