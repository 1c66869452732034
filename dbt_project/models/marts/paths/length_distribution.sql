with binned as (
    select
        route,
        {{ bin_of('length_m') }} as bin_m
    from {{ ref('int_lengths') }}
)

select
    route,
    bin_m,
    count(*) as n_paths,
    (sum(count(*)) over (partition by route order by bin_m))::double precision
    / sum(count(*)) over (partition by route) as cumulative_share
from binned
group by route, bin_m
order by route desc, bin_m asc
