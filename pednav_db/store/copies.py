"""The same recording under several walkers' ids, as when one phone was exported twice."""

from pednav_db._util.words import count

# Two people who walk together may share their times, but never the errors of their fixes. A line
# without times is left out, since two people can well draw the same one.
COPIED_WALKS = """
    select coalesce(sum(n_walkers - 1), 0)::bigint as n_copies from (
        select count(distinct traces.walker_id) as n_walkers
        from matches inner join traces on matches.trace_id = traces.trace_id
        where traces.role = 'walk'
            and matches.started_at is not null and matches.noise_m is not null
        group by matches.started_at, matches.ended_at, matches.n_fixes, matches.noise_m,
            matches.quality
    ) as recordings"""


def copies_warning(n_copies: int) -> str:
    return (
        f"{count(n_copies, 'walk')} {'has' if n_copies == 1 else 'have'} the same fixes as a walk "
        "under another walker's id. Each id counts as a person, so the intervals are too narrow. "
        "Such walks share `started_at` and `matched_m` in the table walks; remove the copies with "
        "`pednav erase`."
    )
