{# No two rows share the `key`, and every row meets the `condition`. One test checks both, since dbt
   takes longer over a test than its query does. A condition that is null counts as broken. #}
{% test holds(model, condition='true', key=[]) %}
select 'condition' as broken
from {{ model }}
where not coalesce({{ condition }}, false)
{% if key %}
union all
select 'key' as broken
from {{ model }}
group by {{ key | join(', ') }}
having count(*) > 1
{% endif %}
{% endtest %}
