-- One row per path that has a router's route between about the same ends: the nearest such route.
{% set reach = setting('router_ends_m') %}

with ends as (
    select
        measured.walk_id,
        measured.length_m,
        origins.x,
        origins.y,
        destinations.x as end_x,
        destinations.y as end_y,
        -- Equal cells make this a hash join rather than every path against every route.
        floor(origins.x / ({{ reach }} + 1)) as cell_x,
        floor(origins.y / ({{ reach }} + 1)) as cell_y
    from {{ ref('int_measured_routes') }} as measured
    inner join {{ source('study', 'nodes') }} as origins on measured.origin = origins.node_id
    inner join {{ source('study', 'nodes') }} as destinations
        on measured.destination = destinations.node_id
),

shifts as (select unnest(array[-1, 0, 1]) as cells),

routes as (
    select
        ends.walk_id,
        ends.length_m,
        ends.x,
        ends.y,
        ends.end_x,
        ends.end_y,
        ends.cell_x + across.cells as cell_x,
        ends.cell_y + up.cells as cell_y
    from ends
    inner join {{ ref('stg_matches') }} as matches on ends.walk_id = matches.walk_id
    cross join shifts as across
    cross join shifts as up
    where
        matches.role = 'route'
        and ends.length_m > 0
        and matches.quality >= {{ setting('min_quality') }}
),

gaps as (
    select
        ends.walk_id,
        routes.walk_id as route_id,
        routes.length_m,
        {{ separation('ends', 'routes') }} as origin_gap_m,
        sqrt(power(ends.end_x - routes.end_x, 2) + power(ends.end_y - routes.end_y, 2)) as end_gap_m
    from ends
    inner join {{ ref('paths') }} as paths on ends.walk_id = paths.walk_id
    inner join routes on ends.cell_x = routes.cell_x and ends.cell_y = routes.cell_y
)

select distinct on (walk_id)
    walk_id,
    route_id,
    length_m
from gaps
where greatest(origin_gap_m, end_gap_m) <= {{ reach }}
order by walk_id, origin_gap_m + end_gap_m, route_id
