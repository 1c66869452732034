"""Walkers beside the centre lines of wide roads, and those who really leave the streets."""

import numpy as np
import pytest

from benchmarks import wide_roads
from benchmarks.wide_roads import CORNER, SRID, avenues, kept, recorded
from pednav_db.matching import Matcher
from pednav_db.network.build import build_network
from pednav_db.settings.matching import MatchSettings
from tests.support import value

TAGGED, N_WALKS = avenues(), 60
UNTAGGED = TAGGED.drop(columns="highway")
IS_WIDE = TAGGED["highway"] == "primary"
ROUTES = wide_roads.wide_routes(TAGGED, SRID, N_WALKS, np.random.default_rng(0))


def walks(is_beside=True, recording=(5, 5)):
    rng = np.random.default_rng(1)
    lines = [wide_roads.beside(route, rng) if is_beside else route for route in ROUTES]
    return recorded(lines, SRID, recording, rng)


@pytest.mark.parametrize(
    "streets",
    [
        TAGGED,
        UNTAGGED.assign(width=np.where(IS_WIDE, 54, 6)),
        UNTAGGED.assign(LANES=np.where(IS_WIDE, "6", "1")),
    ],
    ids=["class", "width", "lanes"],
)
def test_walkers_beside_a_wide_road_stay_whole_and_on_it(streets):
    rows = kept(Matcher(build_network(streets)).match(walks()))
    assert len(rows) >= 0.95 * N_WALKS and wide_roads.share_astray(rows, ROUTES) < 0.01


@pytest.mark.parametrize(
    ("streets", "side_m"),
    [(TAGGED, 0), (TAGGED.assign(highway="footway"), 40), (UNTAGGED.assign(width=4), 40)],
    ids=["switched off", "footways", "narrow"],
)
def test_no_offset_is_allowed_or_learnt_where_it_does_not_suit(streets, side_m):
    matcher = Matcher(build_network(streets), MatchSettings(side_m=side_m))
    assert matcher.learn_offset(walks()) == 0
    assert len(kept(matcher.match(walks()))) < 0.5 * N_WALKS


@pytest.mark.parametrize("recording", wide_roads.RECORDINGS)
def test_noise_and_parks_teach_no_offset(recording):
    matcher, rng = Matcher(build_network(UNTAGGED)), np.random.default_rng(2)
    assert matcher.learn_offset(walks(False, recording)) == 0
    park = CORNER + np.array([(300, 600), (600, 600), (900, 900), (1200, 900)])
    assert matcher.learn_offset(recorded([park] * 30, SRID, recording, rng)) == 0


def test_a_walk_beside_the_roads_still_breaks_in_a_park():
    rng = np.random.default_rng(3)
    fixes = recorded(wide_roads.across_the_park(20, 210, rng), SRID, (5, 5), rng)
    rows = Matcher(build_network(avenues(210))).match(fixes)
    assert kept(rows).empty and (rows["failure"] == "off_network").sum() >= 20
    assert rows["quality"].median() > 0.8


def test_a_walks_match_does_not_depend_on_its_batch():
    matcher, fixes = Matcher(build_network(TAGGED)), walks(recording=(10, 15))
    together = matcher.match(fixes).query("trace_id >= 50")
    alone = matcher.match(fixes.query("trace_id >= 50"))
    assert together["geom"].tolist() == alone["geom"].tolist()


def test_a_study_learns_the_offset_and_says_so(study, caplog):
    def load(fixes, name):
        rows = fixes[["recorded_at", "lon", "lat"]].assign(trip=fixes["trace_id"], walker_id=name)
        study.load_walks(rows)
        return study.match()

    n_kept = "select count(*) from matches where is_whole and quality >= 0.3"
    study.load_network(UNTAGGED)
    assert load(walks().query("trace_id < 2"), "few").offset_m == 0
    matched = load(walks().query("trace_id >= 2"), "many")
    assert matched.n_traces == N_WALKS and "all are matched again" in caplog.text
    assert 30 <= matched.offset_m <= 40 and f"up to {matched.offset_m:g} m from" in str(matched)
    assert value(study, n_kept) >= 0.95 * N_WALKS
    assert load(walks().query("trace_id < 5"), "more").n_traces == 5
