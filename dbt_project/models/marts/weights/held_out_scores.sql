-- The logit gets the floor of the models beside it, so that all are scored by one rule.
{% set fit, types = source('study', 'logit_fit'), {'n_pieces': 'integer'} %}

with floors as (
    select
        *,
        count(*) over (partition by estimate) as n_models
    from {{ ref('int_floors') }}
    where is_main
),

fit as (
    select {{ columns_or_nulls(fit, 'fit', types) }} from {{ rows_or_none(fit, types) }} as fit
),

-- The probability of a walk's pieces cannot be set beside that of its whole path.
logit as (
    select scores.* from {{ rows_or_none(source('study', 'logit_scores'), {
        'walk_id': 'bigint', 'held_out_log_probability': 'double precision',
    }) }} as scores
    where
        scores.held_out_log_probability is not null
        and (select count(fit.n_pieces) from fit) = 0
),

scored as (
    select
        floors.estimate,
        floors.model,
        floors.n_models,
        paths.walker_id,
        {{ score('probabilities.probability', 'floors.probability_floor') }} as own,
        {{ score('exp(greatest(logit.held_out_log_probability, -99))', 'probability_floor') }}
            as logit,
        count(*) over (partition by floors.estimate, paths.walk_id) as n_scores
    from logit
    inner join {{ ref('paths') }} as paths on logit.walk_id = paths.walk_id
    inner join {{ ref('int_held_out_walkers') }} as walkers on paths.walker_id = walkers.walker_id
    inner join {{ ref('int_probabilities') }} as probabilities
        on paths.walk_id = probabilities.walk_id and walkers.grid_id = probabilities.grid_id
    inner join floors on walkers.fit_id = floors.fit_id
),

walkers as (
    select
        estimate,
        model,
        walker_id,
        count(*) as n_paths,
        {{ unscore('sum(own)') }} as own,
        {{ unscore('sum(logit - own)') }} as gain
    from scored
    where n_scores = n_models
    group by estimate, model, walker_id
),

shifts as (
    select
        *,
        {{ shift_without_walker('gain', 'n_paths', 'estimate, model') }} as shift
    from walkers
),

models as (
    select
        estimate,
        model,
        sum(n_paths)::bigint as n_paths,
        count(*) as n_walkers,
        sum(own) / sum(n_paths) as mean_log_probability,
        sum(gain) / sum(n_paths) as gain,
        {{ jackknife_margin('shift', 'n_paths') }} as margin
    from shifts
    group by estimate, model
)

select
    estimate,
    model,
    n_paths,
    n_walkers,
    mean_log_probability,
    gain as logit_lead,
    gain - margin as lead_ci_low,
    gain + margin as lead_ci_high
from models
union all
select
    estimate,
    'logit' as model,
    max(n_paths) as n_paths,
    max(n_walkers) as n_walkers,
    max(mean_log_probability + gain) as mean_log_probability,
    null as logit_lead,
    null as lead_ci_low,
    null as lead_ci_high
from models
group by estimate
