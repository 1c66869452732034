{# The paper's estimate and the importance-sampled one have tables of the same shape. #}

{% macro fits_of(estimate) %}
    select
        bin_m,
        model,
        sigma,
        log_likelihood,
        beta,
        held_out_log_likelihood,
        n_paths,
        at_grid_end,
        estimate
    from {{ ref('int_fits') }}
    where estimate = '{{ estimate }}' and is_main
    order by bin_m nulls first, model
{% endmacro %}

{# The interval over walkers, where there is one, reaches at least `margin` to each side. #}
{% macro dpf_columns(margin='0') -%}
    n_vector,
    n_distance,
    n_tied,
    dpf,
    ci_low,
    ci_high,
    n_walkers,
    walker_ci_low - greatest(walker_ci_low - greatest(dpf - {{ margin }}, 0), 0) as walker_ci_low,
    walker_ci_high + greatest(least(dpf + {{ margin }}, 1) - walker_ci_high, 0) as walker_ci_high,
    mean_difference,
    difference_ci_low,
    difference_ci_high,
    estimate
{%- endmacro %}

{% macro dpf_of(estimate) %}
    select
        bin_m,
        {{ dpf_columns() }}
    from {{ ref('int_dpf') }}
    where estimate = '{{ estimate }}' and is_main and bin_m is not null
    order by bin_m
{% endmacro %}
