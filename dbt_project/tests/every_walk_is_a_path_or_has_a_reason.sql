select walks.walk_id
from {{ ref('walks') }} as walks
full join {{ ref('paths') }} as paths on walks.walk_id = paths.walk_id
where walks.walk_id is null or (walks.reject_reason is null) = (paths.walk_id is null)
