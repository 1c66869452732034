-- One row per busy pair, walker and route: passages in each direction.
select
    routes.node_a,
    routes.node_b,
    routes.walker_id,
    sequences.route_key,
    sum(routes.n_forward)::integer as n_forward,
    sum(routes.n_backward)::integer as n_backward,
    bool_or(sequences.is_straight) as is_straight
from {{ ref('int_walker_routes') }} as routes
inner join {{ ref('int_pair_sequences') }} as sequences
    on
        routes.node_a = sequences.node_a
        and routes.node_b = sequences.node_b
        and routes.nodes = sequences.nodes
group by routes.node_a, routes.node_b, routes.walker_id, sequences.route_key
