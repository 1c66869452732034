{{ config(indexes=indexes(['walk_id'])) }}

select
    matches.walk_id,
    matches.walker_id,
    matches.trip,
    case
        when matches.failure is not null then matches.failure
        when not matches.is_whole then 'broken'
        when matches.quality < {{ setting('min_quality') }} then 'poor_match'
        when coalesce(measured.shortest_m, 0) < {{ setting('min_shortest_m') }} then 'too_short'
        when measured.origin = measured.destination then 'too_short'
        when measured.length_m > {{ setting('max_length_ratio') }} * measured.shortest_m
            then 'detour'
        when {{ is_straight('matches.path_geom') }} or {{ is_straight('matches.shortest_geom') }}
            then 'straight'
    end as reject_reason,
    matches.started_at,
    matches.ended_at,
    matches.n_fixes,
    matches.n_dropped,
    matches.noise_m,
    matches.quality,
    st_length(matches.geom) as matched_m,
    matches.trace_id,
    matches.geom,
    matches.is_whole,
    extract(hour from {{ local_time('matches.started_at') }})::integer as hour,
    extract(isodow from {{ local_time('matches.started_at') }})::integer as weekday,
    matches.admitted_by,
    matches.is_between_rides
from {{ ref('stg_matches') }} as matches
left join {{ ref('int_measured_routes') }} as measured on matches.walk_id = measured.walk_id
where matches.role = 'walk'
order by matches.walk_id
