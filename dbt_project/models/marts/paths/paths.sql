{{ config(indexes=indexes(['walk_id'])) }}

select
    walks.walk_id,
    walks.walker_id,
    measured.origin,
    measured.destination,
    measured.separation_m,
    measured.length_m,
    measured.shortest_m,
    -- On a grid many routes tie for shortest, to within the rounding of their edges.
    measured.length_m - measured.shortest_m < 0.001 as is_shortest,
    {{ bin_of('measured.separation_m') }} as bin_m,
    measured.n_nodes,
    walks.matched_m / nullif(
        extract(epoch from walks.ended_at - walks.started_at)::double precision, 0
    ) as speed_mps,
    matches.path_geom as geom
from {{ ref('walks') }} as walks
inner join {{ ref('int_measured_routes') }} as measured on walks.walk_id = measured.walk_id
inner join {{ source('study', 'matches') }} as matches on walks.walk_id = matches.walk_id
where walks.reject_reason is null
order by walks.walk_id
