{{ config(materialized='ephemeral') }}

-- One row per grid point and bin in which `simulate --prune` dropped it.
select
    grid.fit_id,
    grid.grid_id,
    pruned.bin_m
from {{ ref('stg_pruned_sigmas') }} as pruned
inner join {{ ref('int_grid') }} as grid on {{ same_point('pruned', 'grid') }}
