-- One row per estimate, model and (beta, sigma) that enters the fit. A point simulated for fewer
-- paths than the model's others stays out, as its likelihood would not be comparable. One that
-- was pruned enters, and counts in the bins where it is complete.
with points as (
    select
        probabilities.estimate,
        probabilities.model,
        probabilities.beta,
        probabilities.sigma,
        rank() over (
            partition by probabilities.estimate, probabilities.model order by count(*) desc
        ) as coverage
    from {{ ref('stg_probabilities') }} as probabilities
    inner join {{ ref('paths') }} as paths on probabilities.walk_id = paths.walk_id
    group by probabilities.estimate, probabilities.model, probabilities.beta, probabilities.sigma
)

select
    -- Where likelihoods tie, the lowest id wins: the smallest sigma, then the smallest beta.
    (row_number() over (order by estimate, model, sigma, beta))::integer as grid_id,
    (dense_rank() over (order by estimate, model))::integer as fit_id,
    estimate,
    model,
    beta,
    sigma,
    count(*) over per_model as n_points,
    sigma in (min(sigma) over per_model, max(sigma) over per_model)
    -- A beta of 0 is where the model ends, not only the grid.
    or coalesce(beta in (nullif(min(beta) over per_model, 0), max(beta) over per_model), false)
        as at_grid_end
from points
where
    coverage = 1
    or exists (
        select 1 from {{ ref('stg_pruned_sigmas') }} as pruned
        where {{ same_point('pruned', 'points') }}
    )
window per_model as (partition by estimate, model)
