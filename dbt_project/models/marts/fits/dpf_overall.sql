-- One step of the sigma grid can move DPF by 0.1, which the jackknife at fixed sigmas does not see.
-- So the interval over walkers is widened to the spread of the half-samples about the estimate.
with overall as (
    select * from {{ ref('int_dpf') }}
    where is_main and bin_m is null
),

spreads as (
    select
        overall.estimate,
        sqrt(avg(power(halves.dpf - overall.dpf, 2))) as spread
    from overall
    left join {{ ref('int_half_samples') }} as halves on overall.estimate = halves.estimate
    group by overall.estimate
),

margins as (
    select
        overall.*,
        {{ student_t('least(overall.n_walkers, 63) - 1') }} * spreads.spread as margin
    from overall
    inner join spreads on overall.estimate = spreads.estimate
)

select {{ dpf_columns('coalesce(margin, 0)') }}
from margins
order by estimate
