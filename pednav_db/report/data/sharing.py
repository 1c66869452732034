"""Counting each walker once, so that a shared report does not show what one of them repeats.

Hiding a bin that one walker dominates would mark that bin. So the tables by bin are worked out
again, within the query, on a sample that no repetition can change. That takes plain SQL, as a role
that may only read cannot run dbt. A test holds each table equal to dbt's model of the same name.
"""

from pathlib import Path

import pandas as pd

from pednav_db.errors import InputError
from pednav_db.warehouse.connection import Connection, quoted

_SAMPLED = Path(__file__).with_name("sampled_tables.sql").read_text(encoding="utf-8")


def setting(name: str) -> str:
    return f"(select value from settings where name = '{name}')"


# A walker counts once each way, on a route that a hash picks. A pair qualifies by those counts,
# which never exceed its passages, so every pair that qualifies is among those already tested.
_CHOICES = f"""
    with choices as (
        select distinct on (node_a, node_b, walker_id, is_forward)
            node_a, node_b, walker_id, is_forward, route_key
        from int_walker_counts cross join (values (true), (false)) as ways (is_forward)
        where case when is_forward then n_forward else n_backward end > 0 and (node_a, node_b) in (
            select node_a, node_b from asymmetry_tests where level = 'aggregate'
        )
        order by node_a, node_b, walker_id, is_forward, md5(walker_id || ':' || route_key)
    )
    select node_a, node_b, is_forward, route_key,
        dense_rank() over (partition by node_a, node_b order by md5(walker_id)) - 1 as walker
    from choices
    where (node_a, node_b) in (
        select node_a, node_b from choices group by node_a, node_b
        having count(distinct walker_id) >= $1 and count(*) >= {setting("pair_passages")}
            and least(count(*) filter (where is_forward), count(*) filter (where not is_forward))
                >= {setting("pair_each_way")}
    )"""


def check_min_walkers(min_walkers: int | None) -> None:
    if min_walkers is not None and min_walkers < 2:
        raise InputError(
            f"min_walkers must be at least 2, not {min_walkers}: a street used by one walker is "
            "that person's trace. Leave it out for the full report."
        )


def read_sample(db: Connection, sql: str, *parameters: object) -> pd.DataFrame:
    """A query's result, had the tables that it names been made from the sample alone."""
    tables, query = _SAMPLED.format(study=quoted(db.location.study)), sql.lstrip()
    query = f",{query.removeprefix('with')}" if query.startswith("with ") else query
    with db.planning_for_bulk():
        return db.frame(f"{tables} {query}", *parameters)


def walkers_routes(db: Connection, least_walkers: int) -> pd.DataFrame:
    """One row per pair with enough walkers, walker (a number) and direction: the route taken."""
    return db.frame(_CHOICES, least_walkers)
