-- One row per path and grid point, for the paths that have the whole grid of that model.
with on_grid as (
    select
        probabilities.walk_id,
        grid.fit_id,
        grid.grid_id,
        grid.n_points,
        probabilities.probability,
        count(*) over (partition by probabilities.walk_id, grid.fit_id) as n_simulated
    from {{ ref('stg_probabilities') }} as probabilities
    inner join {{ ref('int_grid') }} as grid
        on
            probabilities.estimate = grid.estimate
            and probabilities.model = grid.model
            and probabilities.sigma = grid.sigma
            and coalesce(probabilities.beta, -1) = coalesce(grid.beta, -1)
)

select
    on_grid.walk_id,
    on_grid.probability,
    paths.bin_m,
    on_grid.fit_id,
    on_grid.grid_id
from on_grid
inner join {{ ref('paths') }} as paths on on_grid.walk_id = paths.walk_id
where on_grid.n_simulated = on_grid.n_points
