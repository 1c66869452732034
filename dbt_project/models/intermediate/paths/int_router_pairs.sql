-- One row per path that has a router's route between about the same ends: the nearest such route.
-- Each pair of ends is searched once, however many paths and routes share it.
with route_ends as (
    select distinct on (measured.origin, measured.destination)
        measured.origin,
        measured.destination,
        measured.walk_id as route_id,
        measured.length_m
    from {{ ref('int_measured_routes') }} as measured
    inner join {{ ref('stg_matches') }} as matches on measured.walk_id = matches.walk_id
    where
        matches.role = 'route'
        and measured.length_m > 0
        and matches.quality >= {{ setting('min_quality') }}
    order by measured.origin, measured.destination, measured.walk_id
),

ends as (
    select * from route_ends
    union all
    select distinct
        origin,
        destination,
        null::bigint as route_id,
        null::double precision as length_m
    from {{ ref('paths') }}
),

placed as (
    select
        ends.*,
        origins.x,
        origins.y,
        destinations.x as end_x,
        destinations.y as end_y,
        {{ setting('router_ends_m') }} as reach_m
    from ends
    inner join {{ source('study', 'nodes') }} as origins on ends.origin = origins.node_id
    inner join {{ source('study', 'nodes') }} as destinations
        on ends.destination = destinations.node_id
),

trips as materialized (
    {{ cells_of_ends('placed') }}
    where route_id is null
),

routes as materialized (
    {{ cells_near_ends('placed') }}
    where own.route_id is not null
),

gaps as (
    select
        trips.origin,
        trips.destination,
        trips.reach_m,
        routes.route_id,
        routes.length_m,
        {{ separation('trips', 'routes') }} as origin_gap_m,
        {{ separation('trips', 'routes', 'end_') }} as end_gap_m
    from trips
    inner join routes on {{ in_same_cells('trips', 'routes') }}
),

nearest as (
    select distinct on (origin, destination) *
    from gaps
    where greatest(origin_gap_m, end_gap_m) <= reach_m
    order by origin, destination, origin_gap_m + end_gap_m, route_id
)

select
    paths.walk_id,
    nearest.route_id,
    nearest.length_m
from {{ ref('paths') }} as paths
inner join nearest on paths.origin = nearest.origin and paths.destination = nearest.destination
