with ranked as (
    select
        grid.estimate,
        grid.model,
        walkers.fit_id,
        sum(walkers.n_paths)::bigint as n_paths,
        count(*) as n_walkers,
        {{ unscore('sum(walkers.score)') }} / sum(walkers.n_paths) as mean_log_probability,
        row_number() over (
            partition by grid.estimate order by sum(walkers.score) desc, walkers.fit_id asc
        ) as rank
    from {{ ref('int_held_out_walkers') }} as walkers
    inner join {{ ref('int_grid') }} as grid on walkers.grid_id = grid.grid_id
    group by grid.estimate, grid.model, walkers.fit_id
),

gaps as (
    select
        walkers.fit_id,
        walkers.n_paths,
        {{ unscore('best_scores.score - walkers.score') }} as gap
    from {{ ref('int_held_out_walkers') }} as walkers
    inner join ranked on walkers.fit_id = ranked.fit_id
    inner join ranked as best on ranked.estimate = best.estimate and best.rank = 1
    inner join {{ ref('int_held_out_walkers') }} as best_scores
        on best.fit_id = best_scores.fit_id and walkers.walker_id = best_scores.walker_id
),

shifts as (
    select
        gaps.*,
        {{ shift_without_walker('gap', 'n_paths', 'fit_id') }} as shift
    from gaps
),

intervals as (
    select
        fit_id,
        sum(gap) / sum(n_paths) as gap,
        {{ jackknife_margin('shift', 'n_paths') }} as margin
    from shifts
    group by fit_id
)

select
    ranked.estimate,
    ranked.rank,
    ranked.model,
    fits.beta,
    fits.sigma,
    ranked.n_paths,
    ranked.n_walkers,
    ranked.mean_log_probability,
    intervals.gap,
    intervals.gap - intervals.margin as gap_ci_low,
    intervals.gap + intervals.margin as gap_ci_high
from ranked
inner join intervals on ranked.fit_id = intervals.fit_id
inner join {{ ref('int_fits') }} as fits
    on ranked.estimate = fits.estimate and ranked.model = fits.model
where fits.is_main and fits.bin_m is null
order by ranked.estimate, ranked.rank
