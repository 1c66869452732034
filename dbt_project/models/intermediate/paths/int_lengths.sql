{{ config(materialized='ephemeral') }}

select
    'walked' as route,
    length_m
from {{ ref('paths') }}
union all
select
    against as route,
    other_m as length_m
from {{ ref('path_comparisons') }}
