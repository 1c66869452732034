{{ config(materialized='ephemeral') }}

-- Balanced repeated replication: the walkers are dealt into 63 groups, and each of 63 half-samples
-- takes about half of the groups. Both models are fitted again on each, in every bin.
-- One row per estimate and half-sample, with its DPF.
with walkers as (
    select
        walker_id,
        (row_number() over (order by min(walk_id)) % 63 + 1)::integer as lot
    from {{ ref('paths') }}
    group by walker_id
),

-- The rows of Sylvester's Hadamard matrix: an even number of bits in common.
halves as (
    select
        halves.half,
        lots.lot
    from generate_series(1, 63) as halves (half)
    cross join generate_series(1, 63) as lots (lot)
    cross join generate_series(0, 5) as bits (place)
    group by halves.half, lots.lot
    having sum(((halves.half & lots.lot) >> bits.place) & 1) % 2 = 0
),

scores as not materialized (
    select
        floors.estimate,
        floors.model,
        probabilities.bin_m,
        probabilities.grid_id,
        probabilities.walk_id,
        walkers.lot,
        {{ score('probabilities.probability', 'floors.probability_floor') }} as score
    from {{ ref('int_probabilities') }} as probabilities
    inner join {{ ref('int_floors') }} as floors on probabilities.fit_id = floors.fit_id
    inner join {{ ref('paths') }} as paths on probabilities.walk_id = paths.walk_id
    inner join walkers on paths.walker_id = walkers.walker_id
    where floors.is_main and floors.model in ('distance', 'vector')
),

lot_totals as (
    select
        estimate,
        model,
        bin_m,
        grid_id,
        lot,
        sum(score)::bigint as total
    from scores
    group by estimate, model, bin_m, grid_id, lot
),

totals as (
    select
        halves.half,
        lot_totals.estimate,
        lot_totals.model,
        lot_totals.bin_m,
        lot_totals.grid_id,
        sum(lot_totals.total) as total
    from lot_totals
    inner join halves on lot_totals.lot = halves.lot
    group by
        halves.half, lot_totals.estimate, lot_totals.model, lot_totals.bin_m, lot_totals.grid_id
),

fits as (
    select
        half,
        estimate,
        bin_m,
        max(grid_id) filter (where model = 'distance') as distance_id,
        max(grid_id) filter (where model = 'vector') as vector_id
    from ({{ best_fit('totals', 'half, estimate, model, bin_m') }}) as best
    group by half, estimate, bin_m
),

-- Most half-samples choose the same two sigmas, so each path is scored once for each such pair.
pairs as (
    select distinct
        bin_m,
        distance_id,
        vector_id,
        unnest(array[distance_id, vector_id]) as grid_id
    from fits
),

differences as (
    select
        pairs.bin_m,
        pairs.distance_id,
        pairs.vector_id,
        scores.lot,
        sum(case when scores.model = 'vector' then 1 else -1 end * scores.score) as difference
    from scores
    inner join pairs on scores.bin_m = pairs.bin_m and scores.grid_id = pairs.grid_id
    group by pairs.bin_m, pairs.distance_id, pairs.vector_id, scores.lot, scores.walk_id
    having count(*) = 2
),

verdicts as (
    select
        bin_m,
        distance_id,
        vector_id,
        lot,
        count(*) filter (where difference > 0) as n_vector,
        count(*) filter (where difference != 0) as n_decided
    from differences
    group by bin_m, distance_id, vector_id, lot
)

select
    fits.estimate,
    fits.half,
    sum(verdicts.n_vector)::double precision / nullif(sum(verdicts.n_decided), 0) as dpf
from fits
inner join verdicts
    on
        fits.bin_m = verdicts.bin_m
        and fits.distance_id = verdicts.distance_id
        and fits.vector_id = verdicts.vector_id
inner join halves on fits.half = halves.half and verdicts.lot = halves.lot
group by fits.estimate, fits.half
