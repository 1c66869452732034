-- Leave one walker out: their paths are scored at the grid point that is best for everyone else.
-- Only paths that every model of the estimate has simulated count, so that models compare.
with floors as (
    select
        fit_id,
        estimate,
        probability_floor,
        count(*) over (partition by estimate) as n_models
    from {{ ref('int_floors') }}
    where is_main
),

common_paths as (
    select
        floors.estimate,
        held_out.walk_id
    from {{ ref('int_held_out_paths') }} as held_out
    inner join floors
        on held_out.fit_id = floors.fit_id and held_out.probability_floor = floors.probability_floor
    group by floors.estimate, floors.n_models, held_out.walk_id
    having count(*) = floors.n_models
),

walkers as (
    select
        probabilities.fit_id,
        probabilities.grid_id,
        paths.walker_id,
        count(*) as n_paths,
        sum({{ score('probabilities.probability', 'floors.probability_floor') }})::bigint as score
    from {{ ref('int_probabilities') }} as probabilities
    inner join floors on probabilities.fit_id = floors.fit_id
    inner join common_paths
        on floors.estimate = common_paths.estimate and probabilities.walk_id = common_paths.walk_id
    inner join {{ ref('paths') }} as paths on probabilities.walk_id = paths.walk_id
    where
        probabilities.grid_id not in (select pruned.grid_id from {{ ref('int_pruned') }} as pruned)
    group by probabilities.fit_id, probabilities.grid_id, paths.walker_id
),

totals as (
    select
        grid_id,
        sum(score)::bigint as score
    from walkers
    group by grid_id
    having count(*) > 1
)

select distinct on (walkers.fit_id, walkers.walker_id) walkers.*
from walkers
inner join totals on walkers.grid_id = totals.grid_id
order by
    walkers.fit_id asc, walkers.walker_id asc,
    totals.score - walkers.score desc, walkers.grid_id asc
