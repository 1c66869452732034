-- One row per floor, bin and grid point: the summed score of the bin's paths.
select
    floors.fit_id,
    floors.probability_floor,
    probabilities.bin_m,
    probabilities.grid_id,
    count(*) as n_paths,
    sum({{ score('probabilities.probability', 'floors.probability_floor') }})::bigint as total
from {{ ref('int_probabilities') }} as probabilities
inner join {{ ref('int_floors') }} as floors on probabilities.fit_id = floors.fit_id
group by floors.fit_id, floors.probability_floor, probabilities.bin_m, probabilities.grid_id
