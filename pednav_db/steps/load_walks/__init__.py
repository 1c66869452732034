"""The declaration of `pednav load walks` and `pednav load routes`."""

from pednav_db.store.declarations import Step, owned_by

# A subset takes the fixes of its own walks alone, so that matching it again finds no others.
_IN_A_WALK = """exists (
    select 1 from {walks} as walks where walks.trace_id = own.trace_id
        and coalesce(own.recorded_at between walks.started_at and walks.ended_at, true))"""
_GAVE_POINTS = """source_id in (select source_id from fixes
    union select source_id from repeated_fixes union select source_id from route_points)"""

STEP = Step(
    name="walks",
    command="pednav load walks PATH",
    result="walks",
    after=("network",),
    counts={
        "fix": "sum(n_fixes) from traces where role = 'walk'",
        "walker": "count(distinct walker_id) from traces where role = 'walk'",
        "unusable row": "sum(n_unusable) from sources",
        "router route": "count(*) from traces where role = 'route'",
    },
    done_if="select 1 from traces where role = 'walk' limit 1",
    tables={
        "traces": owned_by("trace_id"),
        "fixes": owned_by("trace_id", "source_id", in_subset=_IN_A_WALK),
        "repeated_fixes": owned_by("trace_id", "source_id", in_subset=_IN_A_WALK),
        "route_points": owned_by("trace_id", "source_id", in_subset="true"),
        "sources": owned_by("source_id", in_subset=_GAVE_POINTS),
        "source_rows": owned_by("source_id", chunk_by="part", in_subset="false"),
        "unusable_rows": owned_by("source_id", chunk_by="line", in_subset="false"),
        "trace_attributes": owned_by("trace_id", "source_id"),
    },
)
