with pairs as (
    select
        walker_id,
        node_a,
        node_b,
        sum(n_forward)::integer as n_forward,
        sum(n_backward)::integer as n_backward,
        count(distinct route_key)::integer as n_routes,
        count(distinct walker_id)::integer as n_walkers
    from {{ ref('int_walker_counts') }}
    group by grouping sets ((node_a, node_b), (node_a, node_b, walker_id))
    having
        {{ has_enough_passages('sum(n_forward)', 'sum(n_backward)') }}
        and not bool_or(is_straight)
)

select
    case when pairs.walker_id is null then 'aggregate' else 'individual' end as level,
    pairs.walker_id,
    pairs.node_a,
    pairs.node_b,
    {{ separation('nodes_a', 'nodes_b') }} as separation_m,
    pairs.n_forward,
    pairs.n_backward,
    pairs.n_routes,
    pairs.n_walkers
from pairs
inner join {{ source('study', 'nodes') }} as nodes_a on pairs.node_a = nodes_a.node_id
inner join {{ source('study', 'nodes') }} as nodes_b on pairs.node_b = nodes_b.node_id
order by level, pairs.node_a, pairs.node_b, pairs.walker_id
