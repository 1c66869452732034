select
    coalesce(reject_reason, 'kept') as outcome,
    count(*) as n_walks,
    sum(n_fixes)::bigint as n_fixes,
    percentile_cont(0.5) within group (order by quality) as median_quality
from {{ ref('walks') }}
group by reject_reason
order by n_walks desc, outcome asc
