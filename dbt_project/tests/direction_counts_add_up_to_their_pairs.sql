{% set pair = 'level, walker_id, node_a, node_b' %}

with both_tables as (
    select
        {{ pair }},
        n_forward,
        n_backward
    from {{ ref('direction_counts') }}
    union all
    select
        {{ pair }},
        -n_forward as n_forward,
        -n_backward as n_backward
    from {{ ref('od_pairs') }}
)

select {{ pair }}
from both_tables
group by {{ pair }}
having sum(n_forward) != 0 or sum(n_backward) != 0
