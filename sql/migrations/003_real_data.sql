-- Wide roads, pieces of walks, worths in detour metres, and counters at junctions.
-- Rows from an earlier format have nulls in the new columns, until their step is run again.

alter table streets add column width double precision;
alter table streets add column lanes double precision;
comment on column streets.width is 'Its width in metres, as the input gives it.';
comment on column streets.lanes is 'Its lanes for vehicles, as the input gives them.';

create table line_parts (
    walk_id bigint not null,
    seq integer not null,
    quality double precision not null,
    nodes integer[] not null
);
comment on table line_parts is
'One row per part that follows the streets, of a line that failed as leaves_network.';
comment on column line_parts.walk_id is 'See walks.';
comment on column line_parts.seq is 'Position of the part, from 0.';
comment on column line_parts.quality is 'As in matches.';
comment on column line_parts.nodes is 'As in matches.';

alter table route_weights add column worth_m double precision;
alter table route_weights add column worth_low_m double precision;
alter table route_weights add column worth_high_m double precision;
alter table route_weights add column baseline_low_m double precision;
alter table route_weights add column baseline_high_m double precision;
alter table route_weights add column is_clear boolean;
alter table route_weights add column whole_m double precision;
alter table route_weights add column whole_low_m double precision;
alter table route_weights add column whole_high_m double precision;
comment on column route_weights.worth_m is
'The metres of detour that one unit is worth. Null unless walkers clearly mind a detour.';
comment on column route_weights.worth_low_m is 'Lower end of Fieller''s 95% interval.';
comment on column route_weights.worth_high_m is 'Upper end of that interval.';
comment on column route_weights.baseline_low_m is
'The least worth that walkers who ignore the term can show on these trips; at most 0.';
comment on column route_weights.baseline_high_m is 'The greatest; at least 0.';
comment on column route_weights.is_clear is
'Whether the interval of worth_m lies outside the baseline. Only then is the worth a finding.';
comment on column route_weights.whole_m is 'After `estimate --pieces`: worth_m on whole paths.';
comment on column route_weights.whole_low_m is 'Lower end of its 95% interval.';
comment on column route_weights.whole_high_m is 'Upper end of that interval.';

alter table logit_fit add column n_pieces integer;
alter table logit_fit add column n_in_pieces integer;
comment on column logit_fit.n_paths is
'Paths, and the walks that were rejected only as straight. With pieces, the walks that gave any.';
comment on column logit_fit.n_pieces is 'The pieces that were weighed; null for whole paths.';
comment on column logit_fit.n_in_pieces is
'The walks that `estimate --pieces` would weigh, if that would at least double the data.';
comment on column logit_scores.log_probability is
'Of its route, at route_weights. With pieces, the sum over them.';
comment on column asymmetry_overall.n_paths is 'The whole paths that were tested.';
comment on column asymmetry_overall.n_walkers is 'Their walkers.';

alter table group_results add column worth_m double precision;
alter table group_results add column worth_low_m double precision;
alter table group_results add column worth_high_m double precision;
alter table group_results add column is_clear boolean;
comment on column group_results.worth_m is 'For a term, as in route_weights.';
comment on column group_results.worth_low_m is 'Lower end of its 95% interval.';
comment on column group_results.worth_high_m is 'Upper end of that interval.';
comment on column group_results.is_clear is
'Whether that interval lies outside the baseline on the trips of all the groups.';

alter table counters add column is_at_junction boolean;
alter table counters add column node_id integer;
comment on column counters.is_at_junction is 'Whether it counts all legs of a junction.';
comment on column counters.node_id is 'That junction, in place of edge_id. See nodes.';
comment on column counters.edge_id is 'The edge that it counts; null at a node, or far from any.';
comment on column counters.predicted is
'Footfall of that edge in predicted_flows, both ways; at a node, half the sum over its edges.';
