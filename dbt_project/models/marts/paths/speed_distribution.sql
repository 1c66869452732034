with binned as (
    select floor(speed_mps / {{ setting('speed_bin_mps') }}) as bin
    from {{ ref('paths') }}
    where speed_mps is not null
)

select
    -- Rounded, or the third bin would begin at 0.30000000000000004.
    floor(bin * {{ setting('speed_bin_mps') }} * 1e6 + 0.5) / 1e6 as bin_mps,
    count(*) as n_paths,
    count(*)::double precision / sum(count(*)) over () as share
from binned
group by bin
order by bin
