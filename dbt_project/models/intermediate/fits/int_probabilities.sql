-- One row per path and grid point, for the paths that have every point of that model in their bin.
with bins as (
    select distinct bin_m from {{ ref('paths') }}
),

points as (
    select
        grid.*,
        bins.bin_m,
        count(*) over (partition by grid.fit_id, bins.bin_m) as n_in_bin
    from {{ ref('int_grid') }} as grid
    cross join bins
    where not exists (
        select 1 from {{ ref('int_pruned') }} as pruned
        where pruned.grid_id = grid.grid_id and pruned.bin_m = bins.bin_m
    )
),

on_grid as not materialized (
    select
        probabilities.walk_id,
        probabilities.probability,
        paths.bin_m,
        points.fit_id,
        points.grid_id,
        points.n_in_bin
    from {{ ref('stg_probabilities') }} as probabilities
    inner join {{ ref('paths') }} as paths on probabilities.walk_id = paths.walk_id
    inner join points on paths.bin_m = points.bin_m and {{ same_point('probabilities', 'points') }}
),

whole as (
    select
        walk_id,
        fit_id
    from on_grid
    group by walk_id, fit_id
    having count(*) = min(n_in_bin)
)

select
    on_grid.walk_id,
    on_grid.probability,
    on_grid.bin_m,
    on_grid.fit_id,
    on_grid.grid_id
from whole
inner join on_grid on whole.walk_id = on_grid.walk_id and whole.fit_id = on_grid.fit_id
