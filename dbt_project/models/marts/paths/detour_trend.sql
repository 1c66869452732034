-- Least squares of detour on the doublings of separation, with each walker left out in turn.
with points as (
    select
        walker_id,
        length_m / shortest_m - 1 as y,
        ln(greatest(separation_m, 1)) / ln(2::double precision) as doublings
    from {{ ref('paths') }}
),

centred as (
    select
        walker_id,
        y,
        doublings - avg(doublings) over () as x
    from points
),

walkers as (
    select
        count(*) as n,
        sum(x) as x,
        sum(y) as y,
        sum(x * x) as xx,
        sum(x * y) as xy
    from centred
    group by walker_id
),

without_each as (
    select
        n as n_own,
        xx as xx_own,
        sum(xy) over () / nullif(sum(xx) over (), 0) as slope,
        (sum(n) over () - n)::double precision as n,
        sum(x) over () - x as x,
        sum(y) over () - y as y,
        sum(xx) over () - xx as xx,
        sum(xy) over () - xy as xy
    from walkers
),

shifts as (
    select
        n_own,
        xx_own,
        slope,
        case when n * xx - x * x > 1e-9 then (n * xy - x * y) / (n * xx - x * x) - slope end
            as shift
    from without_each
)

select
    sum(n_own)::bigint as n_paths,
    count(*) as n_walkers,
    max(slope) as slope,
    max(slope) - {{ jackknife_margin('shift', 'xx_own') }} as ci_low,
    max(slope) + {{ jackknife_margin('shift', 'xx_own') }} as ci_high
from shifts
having sum(xx_own) > 1e-9
