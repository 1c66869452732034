{{ config(indexes=indexes(['edge_id'])) }}

-- A path that is a shortest route stands for its own, so that a tie favours no street.
with by_walker as (
    select
        steps.edge_id,
        count(*) filter (where not steps.of_shortest) as n_passages,
        count(*) filter (where steps.of_shortest != paths.is_shortest) as n_if_shortest
    from {{ ref('int_route_steps') }} as steps
    inner join {{ ref('paths') }} as paths on steps.walk_id = paths.walk_id
    where steps.edge_id is not null and not (steps.of_shortest and paths.is_shortest)
    group by steps.edge_id, paths.walker_id
),

totals as (
    select
        edge_id,
        sum(n_passages)::bigint as n_passages,
        sum(n_if_shortest)::bigint as n_if_shortest,
        count(*) filter (where n_passages > n_if_shortest) as n_seeking,
        count(*) filter (where n_passages < n_if_shortest) as n_shunning,
        sum(n_passages - n_if_shortest)::bigint as excess,
        sum(power((n_passages - n_if_shortest)::double precision, 2)) as squares
    from by_walker
    group by edge_id
),

-- Each walker is one observation. Only those who differ here count towards the degrees of freedom.
margins as (
    select
        *,
        nullif(greatest(n_seeking + n_shunning - 1, 0), 0) as dof,
        {{ student_t('n_seeking + n_shunning - 1') }} * sqrt(squares) as margin
    from totals
),

statistics as (
    select
        edge_id,
        dof,
        abs(excess) / sqrt(squares) as t,
        (dof - 0.5) * ln(1 + power(excess::double precision, 2) / squares / dof) as y
    from margins
    where dof is not null
),

-- Materialized, or PostgreSQL would work out z again for each of its uses.
deviates as materialized (
    select
        *,
        {{ normal_of_t('y', 'dof') }} as z
    from statistics
),

p_values as (
    select
        edge_id,
        -- With one degree of freedom, t has Cauchy's distribution, which the expansion fits poorly.
        case when dof = 1 then 1 - 2 * atan(t) / pi() else {{ normal_tails('z') }} end as p
    from deviates
),

-- Benjamini and Hochberg, over every street that can be tested.
ranked as (
    select
        edge_id,
        p,
        p / cume_dist() over (order by p) as scaled
    from p_values
),

q_values as (
    select
        edge_id,
        least(min(scaled) over (order by p desc), 1) as q_value
    from ranked
)

select
    edges.edge_id,
    edges.name,
    margins.n_passages,
    margins.n_if_shortest,
    margins.excess,
    margins.excess - margins.margin as ci_low,
    margins.excess + margins.margin as ci_high,
    margins.n_seeking,
    margins.n_shunning,
    case
        when q_values.q_value <= 0.05 and margins.excess > 0 then 'sought'
        when q_values.q_value <= 0.05 then 'shunned'
    end as verdict,
    {{ typed_line('edges.geom') }} as geom,
    q_values.q_value
from margins
left join q_values on margins.edge_id = q_values.edge_id
inner join {{ source('study', 'edges') }} as edges on margins.edge_id = edges.edge_id
order by edges.edge_id
