{{ config(indexes=indexes(['flow_id'])) }}

with flows as (
    select
        steps.edge_id,
        steps.node_id as from_node,
        count(*) as n_passages,
        count(distinct paths.walker_id) as n_walkers
    from {{ ref('path_steps') }} as steps
    inner join {{ ref('paths') }} as paths on steps.walk_id = paths.walk_id
    group by steps.edge_id, steps.node_id
)

select
    2 * edges.edge_id + case when flows.from_node = edges.source then 0 else 1 end as flow_id,
    edges.edge_id,
    flows.from_node,
    case when flows.from_node = edges.source then edges.target else edges.source end as to_node,
    edges.name,
    flows.n_passages,
    flows.n_walkers,
    {{ typed_line(
        'case when flows.from_node = edges.source then edges.geom else st_reverse(edges.geom) end'
    ) }} as geom
from flows
inner join {{ source('study', 'edges') }} as edges on flows.edge_id = edges.edge_id
order by flow_id
