{# Log-probabilities are summed as whole numbers of 1e-10, so that a tie is a tie in any order of
   addition and on either database. #}
{% macro score(probability, floor) -%}
    floor(ln(greatest({{ probability }}, {{ floor }})) * 1e10 + 0.5)::bigint
{%- endmacro %}

{% macro unscore(score) -%}
    ({{ score }})::double precision / 1e10
{%- endmacro %}

{% macro share(condition) -%}
    avg(case when {{ condition }} then 1 else 0 end::double precision)
{%- endmacro %}

{# One end of the 95% Wilson interval: `sign` is - or +. #}
{% macro wilson_bound(successes, trials, sign) -%}
    {%- set z = 1.959963984540054 -%}
    ({{ successes }} + {{ z * z / 2 }} {{ sign }} {{ z }} * sqrt(
        {{ successes }}::double precision * ({{ trials }} - {{ successes }})
        / nullif({{ trials }}, 0) + {{ z * z / 4 }}
    )) / ({{ trials }} + {{ z * z }})
{%- endmacro %}

{# Student's 97.5% point: exact up to 4 degrees of freedom, then a series in 1 / dof. #}
{% macro student_t(dof) -%}
    case
        when {{ dof }} = 1 then 12.706205
        when {{ dof }} = 2 then 4.302653
        when {{ dof }} = 3 then 3.182446
        when {{ dof }} = 4 then 2.776445
        when {{ dof }} > 4 then 1.959964 + 2.372271 / power({{ dof }}, 1)
            + 2.822499 / power({{ dof }}, 2) + 2.555850 / power({{ dof }}, 3)
            + 1.589534 / power({{ dof }}, 4) + 0.732898 / power({{ dof }}, 5)
    end
{%- endmacro %}

{# On one row per walker: how far sum(total) / sum(count) moves when that walker is left out. #}
{% macro shift_without_walker(total, count, partition) -%}
    {%- set totals = 'sum(' ~ total ~ ') over (partition by ' ~ partition ~ ')' -%}
    {%- set counts = 'sum(' ~ count ~ ') over (partition by ' ~ partition ~ ')' -%}
    case when {{ count }} > 0 then
        ({{ totals }} - {{ total }})::double precision / nullif({{ counts }} - {{ count }}, 0)
        - ({{ totals }})::double precision / {{ counts }}
    end
{%- endmacro %}

{# Half the width of the 95% jackknife interval, from those shifts. Null for a single walker. #}
{% macro jackknife_margin(shift) -%}
    {{ student_t('count(' ~ shift ~ ') - 1') }}
    * sqrt(sum({{ shift }} * {{ shift }}) * (count({{ shift }}) - 1) / count({{ shift }}))
{%- endmacro %}

{# The columns of the paper's summary tables. #}
{% macro summary_statistics(value, unit='') -%}
    count(*) as n_paths,
    avg({{ value }}) as mean{{ unit }},
    stddev_samp({{ value }}) as sd{{ unit }},
    min({{ value }}) as min{{ unit }},
    percentile_cont(0.25) within group (order by {{ value }}) as q25{{ unit }},
    percentile_cont(0.5) within group (order by {{ value }}) as median{{ unit }},
    percentile_cont(0.75) within group (order by {{ value }}) as q75{{ unit }},
    max({{ value }}) as max{{ unit }}
{%- endmacro %}
