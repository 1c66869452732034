select
    paths.bin_m,
    shapes.route,
    count(*) as n_paths,
    avg(shapes.decision_points::double precision) as mean_decision_points,
    avg(1000 * shapes.decision_points / shapes.drawn_m) as mean_per_km
from {{ ref('route_shapes') }} as shapes
inner join {{ ref('paths') }} as paths on shapes.walk_id = paths.walk_id
where shapes.route != 'straightest'
group by paths.bin_m, shapes.route
order by paths.bin_m asc, shapes.route desc
