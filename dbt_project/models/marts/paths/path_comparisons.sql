with others as (
    select
        walk_id,
        'shortest' as against,
        walk_id as other_id,
        true as of_shortest,
        shortest_m as other_m
    from {{ ref('paths') }}
    union all
    select
        walk_id,
        'router' as against,
        route_id as other_id,
        false as of_shortest,
        length_m as other_m
    from {{ ref('int_router_pairs') }}
),

sides as (
    select
        others.walk_id,
        others.against,
        steps.edge_id,
        true as is_walked
    from others
    inner join {{ ref('path_steps') }} as steps on others.walk_id = steps.walk_id
    union all
    select
        others.walk_id,
        others.against,
        steps.edge_id,
        false as is_walked
    from others
    inner join {{ ref('int_route_steps') }} as steps
        on others.other_id = steps.walk_id and others.of_shortest = steps.of_shortest
),

either_side as (
    select
        walk_id,
        against,
        bool_or(is_walked) and not bool_and(is_walked) as is_shared
    from sides
    where edge_id is not null
    group by walk_id, against, edge_id
),

overlap as (
    select
        walk_id,
        against,
        {{ share('is_shared') }} as jaccard
    from either_side
    group by walk_id, against
)

select
    others.walk_id,
    others.against,
    paths.length_m,
    others.other_m,
    overlap.jaccard,
    case
        when overlap.jaccard = 1 then 0
        when others.of_shortest then {{ hausdorff('paths.geom', 'matches.shortest_geom') }}
        else {{ hausdorff('paths.geom', 'matches.path_geom') }}
    end as hausdorff_m,
    case when not others.of_shortest then others.other_id end as route_id
from others
inner join overlap on others.walk_id = overlap.walk_id and others.against = overlap.against
inner join {{ ref('paths') }} as paths on others.walk_id = paths.walk_id
inner join {{ source('study', 'matches') }} as matches on others.other_id = matches.walk_id
order by others.walk_id, others.against
