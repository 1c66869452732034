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

{# Student's 97.5% point, for 0.5 degrees of freedom or more; they need not be whole. Its logarithm
   is a polynomial in 1 / dof - 1, fitted to SciPy's values and good to 1e-8. Parsing and linting
   get one term, which is quicker. #}
{% macro student_t(dof) -%}
    {%- set terms = [
        2.5420904367, 2.3631047239, 0.3033130268, -0.1536002981, 0.0608545916, -0.007247119,
        -0.0143757823, 0.0147292366, -0.0070943827, 0.0010604212, 0.0025688095, -0.0046996047,
        0.0021555475, 0.0021812004, -0.0018519891, -0.0003610518, 0.0004333443,
    ] -%}
    {%- set x = '1 / (' ~ dof ~ ')::double precision - 1' -%}
    {%- set parts = [] -%}
    {%- for term in (terms if execute else terms[:1]) -%}
        {%- do parts.append(term ~ ' * power(' ~ x ~ ', ' ~ loop.index0 ~ ')') -%}
    {%- endfor -%}
    case when {{ dof }} >= 0.5 then exp({{ parts | join(' + ') }}) end
{%- endmacro %}

{# The normal deviate whose tail is that of Student's t, by the expansion of Hill (1970). `y` is
   (dof - 0.5) * ln(1 + t * t / dof). The tail is within 0.2% from 2 degrees of freedom on. #}
{% macro normal_of_t(y, dof) -%}
    {%- set b = '(48 * power(' ~ dof ~ ' - 0.5, 2)::double precision)' -%}
    sqrt({{ y }}) * (1 + ({{ y }} + 3 - (
        0.4 * power({{ y }}, 3) + 3.3 * power({{ y }}, 2) + 24 * {{ y }} + 85.5
    ) / (0.8 * power({{ y }}, 2) + 100 + {{ b }})) / {{ b }})
{%- endmacro %}

{# Both tails of the normal beyond z. The polynomial is fitted to SciPy's values, and good to
   1e-5 of the result. PostgreSQL refuses an exponential that underflows. #}
{% macro normal_tails(z) -%}
    {%- set terms = [
        -1.3243744, 0.99908649, 0.39967026, 0.0485646, 0.13817404, -0.40096508, -0.02294408,
        0.26320623, -0.10042084,
    ] -%}
    {%- set u = '3 / (3 + ' ~ z ~ ')' -%}
    {%- set parts = [] -%}
    {%- for term in terms -%}
        {%- do parts.append(term ~ ' * power(' ~ u ~ ', ' ~ loop.index0 ~ ')') -%}
    {%- endfor -%}
    {{ u }} * exp(greatest(-600, {{ parts | join(' + ') }} - {{ z }} * {{ z }} / 2))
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

{# Half the width of the 95% jackknife interval, from those shifts and counts. The degrees of
   freedom are one less than the number of equal walkers who would be as concentrated, as in
   `stats.clusters`. It is null if one walker has all the paths, or about four in five. #}
{% macro jackknife_margin(shift, count) -%}
    {%- set n = count ~ '::double precision' -%}
    {{ student_t('power(sum(' ~ n ~ '), 2) / nullif(sum(' ~ n ~ ' * ' ~ n ~ '), 0) - 1') }}
    * sqrt(sum({{ shift }} * {{ shift }}) * (count({{ shift }}) - 1) / nullif(count({{ shift }}), 0))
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
