-- The control draws, for each of a walker's paths, one of all paths in the same bin of length.
-- That is a sum of Bernoulli trials, so its mean and variance need no resampling.
with controls as (
    select
        walker_id,
        is_shortest,
        {{ share('is_shortest') }} over (partition by {{ bin_of('length_m') }}) as chance
    from {{ ref('paths') }}
),

walkers as (
    select
        walker_id,
        count(*) as n_paths,
        {{ share('is_shortest') }} as share_shortest,
        avg(chance) as control_mean,
        sqrt(sum(chance * (1 - chance))) / count(*) as control_sd
    from controls
    group by walker_id
    having count(*) >= {{ setting('walker_paths') }}
)

select
    *,
    (share_shortest - control_mean) / nullif(control_sd, 0) as z_score
from walkers
order by walker_id
