-- Leave one out: each path is scored at the grid point that is best for the rest of its bin.
with gaps as (
    select
        *,
        total - max(total) over (partition by fit_id, probability_floor, bin_m) as gap
    from {{ ref('int_bin_totals') }}
),

-- One path's score lies between the floor's and 0, so points further behind can never win.
contenders as (
    select *
    from gaps
    where gap >= {{ score('0', 'probability_floor') }}
),

scored as (
    select
        probabilities.walk_id,
        contenders.fit_id,
        contenders.probability_floor,
        contenders.bin_m,
        contenders.grid_id,
        contenders.total,
        {{ score('probabilities.probability', 'contenders.probability_floor') }} as score
    from {{ ref('int_probabilities') }} as probabilities
    inner join contenders
        on probabilities.grid_id = contenders.grid_id and probabilities.bin_m = contenders.bin_m
)

select distinct on (walk_id, fit_id, probability_floor)
    walk_id,
    fit_id,
    probability_floor,
    bin_m,
    grid_id,
    score
from scored
order by walk_id asc, fit_id asc, probability_floor asc, total - score desc, grid_id asc
