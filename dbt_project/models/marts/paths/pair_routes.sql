{{ config(indexes=indexes(['pair_route_id'])) }}

with routes as (
    select distinct on (node_a, node_b, route_key)
        node_a,
        node_b,
        route_key,
        geom
    from {{ ref('int_pair_sequences') }}
    order by node_a, node_b, route_key, walk_id
),

counted as (
    select distinct
        node_a,
        node_b,
        route_key
    from {{ ref('direction_counts') }}
)

select
    row_number() over (order by routes.node_a, routes.node_b, routes.route_key) as pair_route_id,
    routes.node_a,
    routes.node_b,
    routes.route_key,
    {{ typed_line('routes.geom') }} as geom
from routes
inner join counted
    on
        routes.node_a = counted.node_a
        and routes.node_b = counted.node_b
        and routes.route_key = counted.route_key
