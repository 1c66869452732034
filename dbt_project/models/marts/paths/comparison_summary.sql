{% for measure in ['length_m', 'other_m', 'jaccard', 'hausdorff_m'] %}
    select
        against,
        '{{ measure }}' as measure,
        {{ summary_statistics(measure) }}
    from {{ ref('path_comparisons') }}
    group by against
    {% if not loop.last %}union all{% endif %}
{% endfor %}
