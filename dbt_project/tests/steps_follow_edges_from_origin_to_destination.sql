select paths.walk_id
from {{ ref('paths') }} as paths
left join {{ ref('path_steps') }} as steps on paths.walk_id = steps.walk_id
group by paths.walk_id, paths.origin, paths.destination, paths.n_nodes
having
    count(steps.edge_id) != paths.n_nodes - 1
    or max(case when steps.seq = 1 then steps.node_id end) != paths.origin
    or max(case when steps.seq = paths.n_nodes then steps.node_id end) != paths.destination
