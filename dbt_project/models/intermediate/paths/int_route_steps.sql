-- One row per node of each matched route and of its shortest route, with the edge that leaves it.
with routes as (
    select
        walk_id,
        false as of_shortest,
        nodes
    from {{ ref('stg_matches') }}
    union all
    select
        walk_id,
        true as of_shortest,
        shortest_nodes as nodes
    from {{ source('study', 'matches') }}
),

steps as (
    select
        walk_id,
        of_shortest,
        generate_subscripts(nodes, 1)::integer as seq,
        unnest(nodes) as node_id,
        unnest(nodes[2:]) as next_node
    from routes
)

select
    steps.walk_id,
    steps.of_shortest,
    steps.seq,
    steps.node_id,
    edges.edge_id,
    -- Whole micrometres add up to the same length in any order.
    coalesce(floor(edges.length_m * 1e6 + 0.5), 0)::bigint as length_um
from steps
left join {{ source('study', 'edges') }} as edges
    on
        least(steps.node_id, steps.next_node) = edges.source
        and greatest(steps.node_id, steps.next_node) = edges.target
