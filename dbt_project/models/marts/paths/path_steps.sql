{{ config(indexes=indexes(['walk_id', 'seq'], spatial=false)) }}

select
    steps.walk_id,
    steps.seq,
    steps.node_id,
    steps.edge_id
from {{ ref('int_route_steps') }} as steps
inner join {{ ref('paths') }} as paths on steps.walk_id = paths.walk_id
where not steps.of_shortest
order by steps.walk_id, steps.seq
