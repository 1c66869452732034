-- One row per model, floor and bin (null: all bins with one sigma): the best grid point.
with totals as (
    select
        fit_id,
        probability_floor,
        bin_m,
        grid_id,
        sum(n_paths)::bigint as n_paths,
        sum(total) as total
    from {{ ref('int_bin_totals') }}
    group by fit_id, probability_floor, grid_id, rollup (bin_m)
    -- A point that was pruned in any bin has no total over all of them.
    having
        bin_m is not null
        or grid_id not in (select pruned.grid_id from {{ ref('int_pruned') }} as pruned)
),

best as (
    {{ best_fit('totals', 'fit_id, probability_floor, bin_m') }}
),

held_out as (
    select
        fit_id,
        probability_floor,
        bin_m,
        sum(score) as total
    from {{ ref('int_held_out_paths') }}
    group by fit_id, probability_floor, rollup (bin_m)
)

select
    floors.estimate,
    floors.model,
    floors.probability_floor,
    floors.is_main,
    best.bin_m,
    grid.beta,
    grid.sigma,
    grid.at_grid_end,
    best.n_paths,
    {{ unscore('best.total') }} as log_likelihood,
    {{ unscore('held_out.total') }} as held_out_log_likelihood
from best
inner join {{ ref('int_grid') }} as grid on best.grid_id = grid.grid_id
inner join {{ ref('int_floors') }} as floors
    on best.fit_id = floors.fit_id and best.probability_floor = floors.probability_floor
inner join held_out
    on
        best.fit_id = held_out.fit_id
        and best.probability_floor = held_out.probability_floor
        and coalesce(best.bin_m, -1) = coalesce(held_out.bin_m, -1)
