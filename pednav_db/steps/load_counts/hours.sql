-- For one batch of counters, a row for each of their hours. `fault` says why one cannot be used.
-- A row of a day or a week stands as the hour at which it begins.
create or replace table hours as
with slots as (
    select
        counter,
        way,
        began,
        began::date as day,
        min(count) as count,
        bool_or(is_chosen) as is_chosen,
        max(row) as row,
        count(count) > 1 as is_repeated,
        min(count) < max(count) as is_clash
    from readings
    where counter % $n_batches = $batch
    group by counter, way, began
),

-- A whole day of zeros, from a sensor that is too busy to have one by chance.
outages as (
    select
        counter,
        way,
        day
    from slots
    group by counter, way, day
    qualify
        sum(count) = 0
        and median(nullif(sum(count), 0)) over (partition by counter, way) >= $busy_day
        and 2 * count(count) >= median(count(count)) over (partition by counter, way)
),

added as (
    select
        slots.counter,
        slots.day,
        date_trunc('hour', slots.began) as hour,
        sum(slots.count) as count,
        nullif(count(slots.count), 0) as n_readings,
        count(distinct slots.way) filter (where slots.count is not null) as n_ways,
        bool_or(slots.is_chosen) as is_chosen,
        bool_or(slots.is_clash) as is_clash,
        max(slots.row) filter (where slots.is_repeated) as repeated_row,
        count(outages.day) > 0 as is_outage
    from slots
    left join outages using (counter, way, day)
    group by all
),

compared as (
    select
        *,
        count(n_readings) over (partition by counter, day) = 1 as is_alone,
        -- By the day, since a sensor may go from quarters to whole hours.
        median(n_readings) over (partition by counter, day) as usual_that_day,
        median(n_readings) over (partition by counter) as usual,
        max(n_ways) over (partition by counter) as all_ways,
        bool_or(hour > day) over (partition by counter) as has_hours
    from added
)

select
    *,
    case
        when n_readings is null then 'blank'
        when is_clash then 'repeated'
        when is_outage then 'outage'
        when n_ways < all_ways or n_readings < if(is_alone, usual, usual_that_day) then 'incomplete'
        -- These are days' totals among a counter's hours.
        when
            has_hours and is_alone and hour = day
            and count_if(is_alone and hour = day) over (partition by counter) > 1
            then 'incomplete'
    end as fault
from compared
