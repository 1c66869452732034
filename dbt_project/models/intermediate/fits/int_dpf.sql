-- One row per estimate, floor and bin (null: all): DPF and the mean difference, with intervals.
{% set grain = 'estimate, probability_floor, bin_m' %}

with shifts as (
    select
        verdicts.*,
        {{ shift_without_walker('n_vector', 'n_decided', grain) }} as dpf_shift,
        {{ shift_without_walker('difference', 'n_paths', grain) }} as difference_shift
    from {{ ref('int_walker_verdicts') }} as verdicts
),

totals as (
    select
        estimate,
        probability_floor,
        is_main,
        bin_m,
        count(*) as n_walkers,
        sum(n_vector)::bigint as n_vector,
        sum(n_decided)::bigint as n_decided,
        sum(n_paths - n_decided)::bigint as n_tied,
        sum(difference) / sum(n_paths) as mean_difference,
        {{ jackknife_margin('dpf_shift', 'n_decided') }} as dpf_margin,
        {{ jackknife_margin('difference_shift', 'n_paths') }} as difference_margin
    from shifts
    group by estimate, probability_floor, is_main, bin_m
),

wilson as (
    select
        *,
        n_decided - n_vector as n_distance,
        n_vector::double precision / nullif(n_decided, 0) as dpf,
        case
            when n_vector = 0 and n_decided > 0 then 0
            else {{ wilson_bound('n_vector', 'n_decided', '-') }}
        end as ci_low,
        case
            when n_vector = n_decided and n_decided > 0 then 1
            else {{ wilson_bound('n_vector', 'n_decided', '+') }}
        end as ci_high
    from totals
)

select
    *,
    -- Never narrower than Wilson's: a few walkers who all agree would give no width at all.
    case
        when dpf_margin is not null then greatest(least(dpf - dpf_margin, ci_low), 0)
    end as walker_ci_low,
    case
        when dpf_margin is not null then least(greatest(dpf + dpf_margin, ci_high), 1)
    end as walker_ci_high,
    mean_difference - difference_margin as difference_ci_low,
    mean_difference + difference_margin as difference_ci_high
from wilson
