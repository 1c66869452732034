"""One person's files, which may continue or repeat one another, and different people's."""

import pytest

from pednav_db import InputError

START = 1715697000  # 14:30 UTC


@pytest.fixture
def save(tmp_path):
    """Writes a stretch of one straight walk, with a fix every 10 s and 14 m."""

    def save(name, steps, *, later_s=0, east=0.0, user=None):
        rows = [
            f"{START + 10 * i + later_s},{42.37 + i / 8000},{-71.12 + east},{user or ''}"
            for i in steps
        ]
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("\n".join([f"time,lat,lon,{'user' if user else 'note'}", *rows]))
        return path

    return save


def traces(study):
    rows = study.query(
        "select walker_id, coalesce(trip, ''), n_fixes from traces order by 1, 2"
    ).to_numpy()
    counted = study.query(
        "select walker_id, coalesce(trip, ''), count(*) from fixes group by 1, 2 order by 1, 2"
    )
    assert rows.tolist() == counted.to_numpy().tolist()
    return list(map(tuple, rows))


def test_files_that_continue_a_walk_join_it_in_any_order(study, save):
    first, last = save("a.csv", range(-10, 0)), save("c.csv", range(10, 20))
    study.load_walks(first, last, save("back.csv", range(19, 30), later_s=120), walker="ann")
    assert traces(study) == [("ann", "a", 10), ("ann", "back", 11), ("ann", "c", 10)]

    study.load_walks(middle := save("b.csv", range(10)), walker="ann")
    study.load_walks(save("elsewhere.csv", range(-20, -10), east=0.01), walker="ann")
    assert traces(study) == [("ann", "a", 30), ("ann", "back", 11), ("ann", "elsewhere", 10)]

    # A later export of the same hour repeats its fixes.
    assert study.load_walks(save("again/c.csv", range(10, 22)), walker="ann").n_fixes == 2
    study.erase(files=str(middle))
    assert traces(study)[0] == ("ann", "a", 22)


def test_a_wait_at_the_turn_of_the_hour_is_no_end(study, save):
    hours = save("14.csv", range(170, 178)), save("15.csv", range(178, 190), later_s=120)
    study.load_walks(hours, walker="ann")
    assert traces(study) == [("ann", "14", 20)]


def test_files_named_as_trips_are_one_walkers_unless_they_are_apart(study, save, caplog):
    for day in (1, 2):
        folder = save(f"ann/route_{day}.csv", range(10), later_s=86_400 * day).parent
        other = save(f"class/walk{day}.csv", range(10), east=day / 100).parent
    (folder / "profile.csv").write_text("name\nAnn\n")
    assert study.load_walks(folder).n_sources == study.load_walks(other).n_sources == 2
    assert [walker for walker, _, _ in traces(study)] == ["ann", "ann", "walk1", "walk2"]
    assert "so each is one walker" in caplog.text
    assert study.load_walks(folder, exclude="profile.csv").n_known == 2


def test_two_files_that_give_one_id_to_two_people_are_refused(study, save):
    study.load_walks(save("spring.csv", range(30), user="1"))
    with pytest.raises(
        InputError, match=r"autumn\.csv and .*spring\.csv put the walker '1' in two"
    ):
        study.load_walks(save("autumn.csv", range(30), later_s=3, east=0.01, user="1"))
    assert traces(study) == [("1", "", 30)]
