-- The settings and the state of the study when this run began. Every other model comes after it.
{{ config(pre_hook=[
    "{{ refuse_if_busy() }}", "{{ refuse_unless_matched(source('study', 'study_state')) }}"
]) }}

select
    name,
    value as number,
    null::text as token
from {{ source('study', 'settings') }}
union all
select
    name,
    null as number,
    value as token
from {{ source('study', 'study_state') }}
