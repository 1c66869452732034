with sigmas as (
    select
        estimate,
        probability_floor,
        bin_m,
        max(n_paths) as n_paths,
        max(sigma) filter (where model = 'distance') as sigma_distance,
        max(sigma) filter (where model = 'vector') as sigma_vector
    from {{ ref('int_fits') }}
    where model in ('distance', 'vector')
    group by estimate, probability_floor, bin_m
)

select
    sigmas.*,
    dpf.dpf,
    dpf.n_tied
from sigmas
left join {{ ref('int_dpf') }} as dpf
    on
        sigmas.estimate = dpf.estimate
        and sigmas.probability_floor = dpf.probability_floor
        and coalesce(sigmas.bin_m, -1) = coalesce(dpf.bin_m, -1)
order by sigmas.estimate asc, sigmas.probability_floor asc, sigmas.bin_m asc nulls first
