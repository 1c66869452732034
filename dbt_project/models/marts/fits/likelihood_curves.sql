-- A pruned sigma's total is the best sigma's, less what it is behind on the paths that it has.
with complete as (
    select
        totals.*,
        row_number() over (
            partition by totals.fit_id, totals.bin_m order by totals.total desc, totals.grid_id asc
        ) as place
    from {{ ref('int_bin_totals') }} as totals
    inner join {{ ref('int_floors') }} as floors
        on totals.fit_id = floors.fit_id and totals.probability_floor = floors.probability_floor
    where floors.is_main
),

points as (
    select
        grid_id,
        bin_m,
        n_paths,
        n_paths as n_simulated,
        {{ unscore('total') }} as log_likelihood
    from complete
    union all
    select
        pruned.grid_id,
        pruned.bin_m,
        best.n_paths,
        count(*) as n_simulated,
        {{ unscore('best.total') }} + best.n_paths * avg(
            ln(greatest(own.probability, best.probability_floor))
            - ln(greatest(at_best.probability, best.probability_floor))
        ) as log_likelihood
    from {{ ref('int_pruned') }} as pruned
    inner join {{ ref('int_grid') }} as grid on pruned.grid_id = grid.grid_id
    inner join complete as best
        on pruned.fit_id = best.fit_id and pruned.bin_m = best.bin_m and best.place = 1
    inner join {{ ref('int_probabilities') }} as at_best
        on best.grid_id = at_best.grid_id and best.bin_m = at_best.bin_m
    inner join {{ ref('stg_probabilities') }} as own
        on at_best.walk_id = own.walk_id and {{ same_point('own', 'grid') }}
    group by pruned.grid_id, pruned.bin_m, best.n_paths, best.total
)

select
    grid.estimate,
    grid.model,
    points.bin_m,
    grid.beta,
    grid.sigma,
    points.log_likelihood,
    points.n_paths,
    points.n_simulated,
    points.n_simulated < points.n_paths as is_sampled
from points
inner join {{ ref('int_grid') }} as grid on points.grid_id = grid.grid_id
order by grid.fit_id, points.bin_m, grid.grid_id
