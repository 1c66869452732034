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
        {{ student_t('n_seeking + n_shunning - 1') }} * sqrt(squares) as margin
    from totals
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
        when margins.excess > margins.margin then 'sought'
        when margins.excess < -margins.margin then 'shunned'
    end as verdict,
    {{ typed_line('edges.geom') }} as geom
from margins
inner join {{ source('study', 'edges') }} as edges on margins.edge_id = edges.edge_id
order by edges.edge_id
