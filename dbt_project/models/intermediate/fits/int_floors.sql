-- One row per fitted model and probability floor: its estimate's own floor and, for the paper's
-- two models, the range of floors that the supplement tries.
with fits as (
    select distinct
        fit_id,
        estimate,
        model,
        case
            when estimate = 'hits' then {{ setting('probability_floor') }}
            else {{ setting('importance_floor') }}
        end as main_floor
    from {{ ref('int_grid') }}
)

select distinct
    fits.fit_id,
    fits.estimate,
    fits.model,
    floors.value as probability_floor,
    floors.value = fits.main_floor as is_main
from fits
cross join unnest(array[fits.main_floor, 1e-6, 1e-5, 1e-4, 1e-3]) as floors (value)
where floors.value = fits.main_floor or fits.model in ('distance', 'vector')
