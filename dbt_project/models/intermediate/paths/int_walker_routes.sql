-- One row per busy pair, walker and sequence of nodes between the pair, with one example passage.
with busy_pairs as (
    select
        node_a,
        node_b
    from {{ ref('int_passages') }}
    group by node_a, node_b
    having {{ has_enough_passages(
        'count(*) filter (where is_forward)', 'count(*) filter (where not is_forward)'
    ) }}
),

passages as (
    select
        passages.*,
        matches.walker_id,
        matches.nodes[passages.from_seq:passages.to_seq] as nodes
    from {{ ref('int_passages') }} as passages
    inner join busy_pairs
        on passages.node_a = busy_pairs.node_a and passages.node_b = busy_pairs.node_b
    inner join {{ ref('stg_matches') }} as matches on passages.walk_id = matches.walk_id
)

select
    node_a,
    node_b,
    walker_id,
    nodes,
    count(*) filter (where is_forward) as n_forward,
    count(*) filter (where not is_forward) as n_backward,
    min(walk_id) as example_walk_id
from passages
group by node_a, node_b, walker_id, nodes
