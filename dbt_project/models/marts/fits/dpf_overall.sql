select {{ dpf_columns() }}
from {{ ref('int_dpf') }}
where is_main and bin_m is null
order by estimate
