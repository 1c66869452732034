-- One row per estimate, floor, walker and bin (null: all): which model their paths favour.
with differences as (
    select
        floors.estimate,
        floors.probability_floor,
        floors.is_main,
        held_out.walk_id,
        sum(case when floors.model = 'vector' then 1 else -1 end * held_out.score) as difference
    from {{ ref('int_held_out_paths') }} as held_out
    inner join {{ ref('int_floors') }} as floors
        on held_out.fit_id = floors.fit_id and held_out.probability_floor = floors.probability_floor
    where floors.model in ('distance', 'vector')
    group by floors.estimate, floors.probability_floor, floors.is_main, held_out.walk_id
    having count(*) = 2
)

select
    differences.estimate,
    differences.probability_floor,
    differences.is_main,
    paths.bin_m,
    paths.walker_id,
    count(*) as n_paths,
    count(*) filter (where differences.difference > 0) as n_vector,
    count(*) filter (where differences.difference != 0) as n_decided,
    {{ unscore('sum(differences.difference)') }} as difference
from differences
inner join {{ ref('paths') }} as paths on differences.walk_id = paths.walk_id
group by
    differences.estimate, differences.probability_floor, differences.is_main, paths.walker_id,
    rollup (paths.bin_m)
