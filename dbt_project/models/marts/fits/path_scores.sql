select
    held_out.walk_id,
    grid.estimate,
    grid.model,
    grid.beta,
    grid.sigma,
    {{ unscore('held_out.score') }} as log_probability
from {{ ref('int_held_out_paths') }} as held_out
inner join {{ ref('int_floors') }} as floors
    on held_out.fit_id = floors.fit_id and held_out.probability_floor = floors.probability_floor
inner join {{ ref('int_grid') }} as grid on held_out.grid_id = grid.grid_id
where floors.is_main
order by held_out.walk_id, held_out.fit_id
