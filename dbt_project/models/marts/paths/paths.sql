{{ config(indexes=indexes(['walk_id'])) }}

select
    walks.walk_id,
    walks.walker_id,
    measured.origin,
    measured.destination,
    measured.separation_m,
    measured.length_m,
    measured.shortest_m,
    -- GPS cannot tell which side of a street was taken, nor so which of two such routes.
    measured.length_m - measured.shortest_m < 0.001 + case
        when measured.is_on_streets
            then greatest(
                {{ setting('shortest_within_m') }},
                {{ setting('shortest_share') }} * measured.shortest_m
            )
        else 0
    end as is_shortest,
    {{ bin_of('measured.separation_m') }} as bin_m,
    measured.n_nodes,
    walks.matched_m / nullif(
        extract(epoch from walks.ended_at - walks.started_at)::double precision, 0
    ) as speed_mps,
    matches.path_geom as geom,
    measured.network_length_m,
    measured.network_shortest_m,
    walks.started_at,
    walks.hour,
    walks.weekday,
    matches.n_turns,
    matches.mean_angle,
    matches.has_loop
from {{ ref('walks') }} as walks
inner join {{ ref('int_measured_routes') }} as measured on walks.walk_id = measured.walk_id
inner join {{ ref('stg_matches') }} as matches on walks.walk_id = matches.walk_id
where walks.reject_reason is null
order by walks.walk_id
