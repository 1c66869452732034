-- One row per matched walk or router route: its ends and its lengths.
with lengths as (
    select
        walk_id,
        count(*) filter (where not of_shortest)::integer as n_nodes,
        sum(length_um) filter (where not of_shortest)::double precision / 1e6 as length_m,
        sum(length_um) filter (where of_shortest)::double precision / 1e6 as shortest_m
    from {{ ref('int_route_steps') }}
    group by walk_id
)

select
    lengths.walk_id,
    origins.node_id as origin,
    destinations.node_id as destination,
    lengths.n_nodes,
    {{ separation('origins', 'destinations') }} as separation_m,
    lengths.length_m,
    -- Rounding can put a route that ties with the shortest a hair below it.
    least(lengths.shortest_m, lengths.length_m) as shortest_m
from lengths
inner join {{ source('study', 'matches') }} as matches on lengths.walk_id = matches.walk_id
inner join {{ source('study', 'nodes') }} as origins on matches.nodes[1] = origins.node_id
inner join {{ source('study', 'nodes') }} as destinations
    on matches.nodes[lengths.n_nodes] = destinations.node_id
