select
    pairs.level,
    pairs.walker_id,
    pairs.node_a,
    pairs.node_b,
    counts.route_key,
    sum(counts.n_forward)::integer as n_forward,
    sum(counts.n_backward)::integer as n_backward,
    count(*)::integer as n_walkers
from {{ ref('od_pairs') }} as pairs
inner join {{ ref('int_walker_counts') }} as counts
    on
        pairs.node_a = counts.node_a
        and pairs.node_b = counts.node_b
        and coalesce(pairs.walker_id, counts.walker_id) = counts.walker_id
group by pairs.level, pairs.walker_id, pairs.node_a, pairs.node_b, counts.route_key
order by pairs.level, pairs.node_a, pairs.node_b, pairs.walker_id, counts.route_key
