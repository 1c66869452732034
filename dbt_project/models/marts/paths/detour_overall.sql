with walkers as (
    select
        count(*) as n_paths,
        count(*) filter (where is_shortest) as n_shortest,
        sum(length_m / shortest_m - 1) as detours
    from {{ ref('paths') }}
    group by walker_id
),

shifts as (
    select
        walkers.*,
        {{ shift_without_walker('detours', 'n_paths', 'true::boolean') }} as shift
    from walkers
)

select
    sum(n_paths)::bigint as n_paths,
    count(*) as n_walkers,
    sum(detours) / sum(n_paths) as mean_detour,
    sum(detours) / sum(n_paths) - {{ jackknife_margin('shift', 'n_paths') }} as ci_low,
    sum(detours) / sum(n_paths) + {{ jackknife_margin('shift', 'n_paths') }} as ci_high,
    sum(n_shortest)::double precision / sum(n_paths) as share_shortest
from shifts
having count(*) > 0
