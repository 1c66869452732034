-- One row per busy pair and sequence of nodes between it: its route, its line, and its shape.
with sequences as (
    select
        node_a,
        node_b,
        nodes,
        min(example_walk_id) as walk_id
    from {{ ref('int_walker_routes') }}
    group by node_a, node_b, nodes
),

members as (
    select distinct
        node_a,
        node_b,
        walk_id,
        unnest(nodes) as node_id
    from sequences
),

-- A route is the unordered set of its nodes.
route_keys as (
    select
        node_a,
        node_b,
        walk_id,
        md5(string_agg(node_id::text, ',' order by node_id)) as route_key
    from members
    group by node_a, node_b, walk_id
),

-- Shares of the drawn line, whose length need not be the sum of the edges' own lengths.
drawn as (
    select
        steps.walk_id,
        steps.seq,
        coalesce(sum(st_length(edges.geom)) over (
            partition by steps.walk_id order by steps.seq
            rows between unbounded preceding and 1 preceding
        ), 0) / sum(st_length(edges.geom)) over (partition by steps.walk_id) as share
    from {{ ref('path_steps') }} as steps
    left join {{ source('study', 'edges') }} as edges on steps.edge_id = edges.edge_id
    where steps.walk_id in (select sequences.walk_id from sequences)
),

-- A list for each path: joining `drawn` for both ends would pair every two of its nodes.
shares as (
    select
        walk_id,
        array_agg(share order by seq) as at_node
    from drawn
    group by walk_id
),

lines as (
    select
        sequences.*,
        route_keys.route_key,
        -- Rounding can start the cut a hair before a vertex, which then comes twice.
        st_removerepeatedpoints(st_linesubstring(
            paths.geom, shares.at_node[passages.from_seq], least(shares.at_node[passages.to_seq], 1)
        ), 0.001) as geom
    from sequences
    inner join route_keys
        on
            sequences.node_a = route_keys.node_a
            and sequences.node_b = route_keys.node_b
            and sequences.walk_id = route_keys.walk_id
    inner join {{ ref('int_passages') }} as passages
        on
            sequences.node_a = passages.node_a
            and sequences.node_b = passages.node_b
            and sequences.walk_id = passages.walk_id
    inner join shares on sequences.walk_id = shares.walk_id
    inner join {{ ref('paths') }} as paths on sequences.walk_id = paths.walk_id
)

select
    lines.*,
    {{ is_straight('lines.geom') }} as is_straight
from lines
