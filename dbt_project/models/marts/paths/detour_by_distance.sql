select
    bin_m,
    count(*) as n_paths,
    avg(length_m) as mean_length_m,
    avg(shortest_m) as mean_shortest_m,
    avg(length_m / shortest_m - 1) as mean_detour,
    stddev_samp(length_m / shortest_m) / sqrt(count(*)) as detour_se,
    {{ share('is_shortest') }} as share_shortest
from {{ ref('paths') }}
group by bin_m
order by bin_m
