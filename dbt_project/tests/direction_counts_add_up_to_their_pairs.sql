with both_tables as (
    select level, walker_id, node_a, node_b, n_forward, n_backward
    from {{ ref('direction_counts') }}
    union all
    select level, walker_id, node_a, node_b, -n_forward as n_forward, -n_backward as n_backward
    from {{ ref('od_pairs') }}
)

select level, walker_id, node_a, node_b
from both_tables
group by level, walker_id, node_a, node_b
having sum(n_forward) != 0 or sum(n_backward) != 0
