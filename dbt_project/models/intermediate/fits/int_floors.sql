-- One row per fitted model and probability floor: its estimate's own floor and, for the paper's
-- two models, the range of floors that the supplement tries. A pruned estimate has only its own,
-- since a sigma that was dropped may be the best at another.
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
where
    floors.value = fits.main_floor
    or (
        fits.model in ('distance', 'vector')
        and fits.estimate not in (
            select pruned.estimate from {{ ref('stg_pruned_sigmas') }} as pruned
            where pruned.model in ('distance', 'vector')
        )
    )
