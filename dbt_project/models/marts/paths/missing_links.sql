{{ config(indexes=indexes(['link_id'])) }}

with spots as materialized (
    select
        spot,
        count(*) as n_gaps,
        avg(x::double precision) as x,
        avg(y::double precision) as y,
        avg(end_x::double precision) as end_x,
        avg(end_y::double precision) as end_y,
        {{ setting('gap_within_m') }} as reach_m,
        row_number() over (order by min(x), min(y), min(end_x), min(end_y)) as place
    from {{ ref('int_gaps') }}
    group by spot
),

ends as (
    select
        place,
        n_gaps,
        reach_m,
        x,
        y,
        end_x,
        end_y
    from spots
),

either_way as (
    select * from ends
    union all
    select
        place,
        n_gaps,
        reach_m,
        end_x as x,
        end_y as y,
        x as end_x,
        y as end_y
    from ends
),

-- Materialized, or DuckDB may compare every two spots before it looks at their cells.
listed as materialized (
    {{ cells_of_ends('either_way') }}
),

sought as materialized (
    {{ cells_near_ends('ends') }}
),

neighbours as (
    select distinct
        one.place,
        one.n_gaps,
        other.place as neighbour
    from sought as one
    inner join listed as other on {{ in_same_cells('one', 'other') }}
    where
        greatest({{ separation('one', 'other') }}, {{ separation('one', 'other', 'end_') }})
        <= one.reach_m
),

supports as (
    select
        neighbour,
        sum(n_gaps)::bigint as support
    from neighbours
    group by neighbour
),

-- Each gap counts for the one nearby that has most others near it.
leaders as (
    select distinct on (neighbours.place)
        neighbours.place,
        neighbours.neighbour as leader
    from neighbours
    inner join supports on neighbours.neighbour = supports.neighbour
    order by neighbours.place asc, supports.support desc, neighbours.neighbour asc
),

links as (
    select
        leaders.leader,
        count(distinct gaps.walk_id) as n_walks,
        count(distinct gaps.walker_id) as n_walkers
    from {{ ref('int_gaps') }} as gaps
    inner join spots on gaps.spot = spots.spot
    inner join leaders on spots.place = leaders.place
    group by leaders.leader
    having count(distinct gaps.walk_id) >= {{ setting('gap_walks') }}
)

select
    row_number() over (order by links.n_walks desc, spots.place asc) as link_id,
    links.n_walks,
    links.n_walkers,
    sqrt(power(spots.end_x - spots.x, 2) + power(spots.end_y - spots.y, 2)) as length_m,
    {{ line_between('spots.x, spots.y', 'spots.end_x, spots.end_y') }} as geom
from links
inner join spots on links.leader = spots.place
order by link_id
