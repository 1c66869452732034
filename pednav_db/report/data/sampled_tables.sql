-- Goes before a query of a shared report, where each name hides the study's table of that name.

-- Of a walker's paths in one bin of distance, or walks rejected for one reason, one counts. A hash
-- of its nodes picks it, so that a route walked often is no likelier to count than one walked once.
with sampled_walks as (
    select distinct on (walks.walker_id, walks.reject_reason, paths.bin_m) walks.walk_id
    from {study}.walks as walks
    inner join matches on walks.walk_id = matches.walk_id
    left join {study}.paths as paths on walks.walk_id = paths.walk_id
    order by walks.walker_id, walks.reject_reason, paths.bin_m,
        md5(walks.walker_id || ':' || coalesce(array_to_string(matches.nodes, ','), '')),
        walks.walk_id
),

-- A row of these is about one walk and depends on no other, so they need only be filtered. Once
-- materialized, PostgreSQL would plan their joins without the tables' statistics.
walks as not materialized (
    select * from {study}.walks where walk_id in (select walk_id from sampled_walks)
),
paths as not materialized (
    select * from {study}.paths where walk_id in (select walk_id from sampled_walks)
),
path_steps as not materialized (
    select * from {study}.path_steps where walk_id in (select walk_id from sampled_walks)
),
path_comparisons as not materialized (
    select * from {study}.path_comparisons where walk_id in (select walk_id from sampled_walks)
),
route_shapes as not materialized (
    select * from {study}.route_shapes where walk_id in (select walk_id from sampled_walks)
),
int_probabilities as not materialized (
    select * from {study}.int_probabilities where walk_id in (select walk_id from sampled_walks)
),

widths as (
    select max(value) filter (where name = 'bin_m') as bin_width,
        max(value) filter (where name = 'speed_bin_mps') as speed_width,
        max(value) filter (where name = 'near_m') as near_m
    from settings
),
detour_by_distance as (
    select bin_m, count(*) as n_paths, avg(length_m) as mean_length_m,
        avg(shortest_m) as mean_shortest_m, avg(length_m / shortest_m - 1) as mean_detour,
        stddev_samp(length_m / shortest_m) / sqrt(count(*)) as detour_se,
        avg(is_shortest::integer::double precision) as share_shortest
    from paths group by bin_m
),
route_lengths as (
    select 'walked' as route, length_m from paths
    union all select against, other_m from path_comparisons
),
length_summary as (
    select route, count(*) as n_paths, avg(length_m) as mean_m, stddev_samp(length_m) as sd_m,
        min(length_m) as min_m,
        percentile_cont(0.25) within group (order by length_m) as q25_m,
        percentile_cont(0.5) within group (order by length_m) as median_m,
        percentile_cont(0.75) within group (order by length_m) as q75_m, max(length_m) as max_m
    from route_lengths group by route
),
length_distribution as (
    select route, bin_m, count(*) as n_paths,
        (sum(count(*)) over (partition by route order by bin_m))::double precision
        / sum(count(*)) over (partition by route) as cumulative_share
    from (
        select route, (floor(length_m / bin_width) * bin_width)::integer as bin_m
        from route_lengths cross join widths
    ) as binned group by route, bin_m
),
comparison_summary as (
    select against, measure, count(*) as n_paths, avg(value) as mean,
        percentile_cont(0.5) within group (order by value) as median
    from (
        select against, unnest(array['length_m', 'other_m', 'jaccard', 'hausdorff_m']) as measure,
            unnest(array[length_m, other_m, jaccard, hausdorff_m]) as value
        from path_comparisons
    ) as measures group by against, measure
),
speed_distribution as (
    select floor(floor(speed_mps / speed_width) * speed_width * 1e6 + 0.5) / 1e6 as bin_mps,
        count(*) as n_paths, count(*)::double precision / sum(count(*)) over () as share
    from paths cross join widths where speed_mps is not null group by 1
),
first_segments as (
    select scope, route, count(*) as n_paths, avg(first_segment_m) as mean_first_segment_m,
        avg(first_segment_share) as mean_first_segment_share
    from route_shapes inner join paths using (walk_id) cross join widths
    inner join (values ('all'), ('near')) as scopes (scope)
        on scope = 'all' or separation_m <= near_m
    group by scope, route
),
decision_points_by_distance as (
    select bin_m, route, count(*) as n_paths,
        avg(decision_points::double precision) as mean_decision_points,
        avg(1000 * decision_points / drawn_m) as mean_per_km
    from route_shapes inner join paths using (walk_id)
    where route != 'straightest' group by bin_m, route
),

-- The fits by bin. Log-probabilities are summed as whole numbers of 1e-10, so that a tie is a tie.
scores as not materialized (
    select walk_id, fit_id, probability_floor, bin_m, grid_id,
        floor(ln(greatest(probability, probability_floor)) * 1e10 + 0.5)::bigint as score
    from int_probabilities inner join int_floors using (fit_id)
),
bin_totals as (
    select fit_id, probability_floor, bin_m, grid_id, count(*) as n_paths, sum(score)::bigint as total,
        max(sum(score)::bigint) over (partition by fit_id, probability_floor, bin_m) as best_total
    from scores group by fit_id, probability_floor, bin_m, grid_id
),
-- Leave one out. A point that is further behind than the floor's score can never win.
held_out as (
    select distinct on (walk_id, fit_id, probability_floor)
        walk_id, fit_id, probability_floor, bin_m, score
    from scores inner join bin_totals using (fit_id, probability_floor, bin_m, grid_id)
    where total - best_total >= floor(ln(probability_floor) * 1e10 + 0.5)
    order by walk_id, fit_id, probability_floor, total - score desc, grid_id
),
path_scores as (
    select walk_id, estimate, model
    from held_out inner join int_floors using (fit_id, probability_floor) where is_main
),
bin_fits as (
    select distinct on (fit_id, probability_floor, bin_m)
        bin_m, grid.model, sigma, total::double precision / 1e10 as log_likelihood, beta,
        held_out_total::double precision / 1e10 as held_out_log_likelihood, n_paths, at_grid_end,
        grid.estimate, probability_floor, is_main
    from bin_totals
    inner join int_floors using (fit_id, probability_floor)
    inner join int_grid as grid using (fit_id, grid_id)
    inner join (
        select fit_id, probability_floor, bin_m, sum(score) as held_out_total
        from held_out group by fit_id, probability_floor, bin_m
    ) as held_out_totals using (fit_id, probability_floor, bin_m)
    order by fit_id, probability_floor, bin_m, total desc, grid_id
),
-- A walker has one path in a bin, so intervals over walkers are those over paths.
bin_verdicts as (
    select estimate, probability_floor, is_main, bin_m, count(*) as n_walkers,
        count(*) filter (where difference > 0) as n_vector,
        count(*) filter (where difference < 0) as n_distance,
        count(*) filter (where difference = 0) as n_tied,
        avg(case when difference != 0 then (difference > 0)::integer::double precision end) as dpf,
        avg(difference) as mean_difference, stddev_samp(difference) as sd_difference
    from (
        select estimate, probability_floor, is_main, bin_m,
            sum(case when model = 'vector' then score else -score end)::double precision / 1e10
                as difference
        from held_out inner join int_floors using (fit_id, probability_floor)
        where model in ('distance', 'vector')
        group by estimate, probability_floor, is_main, bin_m, walk_id having count(*) = 2
    ) as differences group by estimate, probability_floor, is_main, bin_m
),
floor_sensitivity as (
    select * from (
        select estimate, probability_floor, bin_m, max(n_paths) as n_paths,
            max(sigma) filter (where model = 'distance') as sigma_distance,
            max(sigma) filter (where model = 'vector') as sigma_vector
        from bin_fits where model in ('distance', 'vector')
        group by estimate, probability_floor, bin_m
    ) as sigmas left join (
        select estimate, probability_floor, bin_m, dpf, n_tied from bin_verdicts
    ) as verdicts using (estimate, probability_floor, bin_m)
)
