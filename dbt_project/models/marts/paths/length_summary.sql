select
    route,
    {{ summary_statistics('length_m', '_m') }}
from {{ ref('int_lengths') }}
group by route
order by route desc
