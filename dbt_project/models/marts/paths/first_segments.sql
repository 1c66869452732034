with scopes as (
    select
        'all' as scope,
        'infinity'::double precision as within_m
    union all
    select
        'near' as scope,
        {{ setting('near_m') }} as within_m
)

select
    scopes.scope,
    shapes.route,
    count(*) as n_paths,
    avg(shapes.first_segment_m) as mean_first_segment_m,
    avg(shapes.first_segment_share) as mean_first_segment_share
from {{ ref('route_shapes') }} as shapes
inner join {{ ref('paths') }} as paths on shapes.walk_id = paths.walk_id
inner join scopes on paths.separation_m <= scopes.within_m
group by scopes.scope, shapes.route
order by scopes.scope asc, shapes.route desc
