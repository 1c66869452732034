-- depends_on: {{ ref('int_inputs') }}
select
    matches.*,
    traces.role,
    traces.walker_id,
    traces.trip
from {{ source('study', 'matches') }} as matches
inner join {{ source('study', 'traces') }} as traces on matches.trace_id = traces.trace_id
