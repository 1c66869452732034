-- Places, footfall from land use and counters, and saved scenarios.

create table places (
    kind text not null,
    weight double precision not null,
    lon double precision not null,
    lat double precision not null
);
comment on table places is
'One row per point at which trips start and end. A large area has several.';
comment on column places.kind is 'Such as homes or shops.';
comment on column places.weight is 'Its size against others of its kind.';
comment on column places.lon is 'WGS84 degrees.';
comment on column places.lat is 'WGS84 degrees.';

create table street_footfall (
    edge_id integer not null,
    name text,
    footfall double precision not null,
    footfall_low double precision,
    footfall_high double precision,
    is_near_edge boolean not null,
    geom geometry
);
comment on table street_footfall is 'One row per edge, with its footfall from `pednav footfall`.';
comment on column street_footfall.edge_id is 'See edges.';
comment on column street_footfall.name is 'The name of the street.';
comment on column street_footfall.footfall is
'Both directions, in the counters'' unit. Without counters, an index whose mean is 100.';
comment on column street_footfall.footfall_low is
'Lower end of the 90% interval for a count there; null with under 3 counted streets.';
comment on column street_footfall.footfall_high is 'Upper end of that interval.';
comment on column street_footfall.is_near_edge is
'Whether it is near the edge of the map, where footfall comes out too low.';
comment on column street_footfall.geom is 'The edge.';

create table footfall_fit (
    n_counters integer not null,
    r_squared double precision,
    spearman double precision,
    error_factor double precision,
    block_r_squared double precision,
    block_spearman double precision,
    block_error_factor double precision,
    single_r_squared double precision,
    single_spearman double precision,
    single_error_factor double precision,
    mean_r_squared double precision,
    mean_error_factor double precision,
    background double precision not null,
    note text
);
comment on table footfall_fit is
'One row: how well footfall predicts counters that it was not fitted to.';
comment on column footfall_fit.n_counters is 'The counters that lie on the streets.';
comment on column footfall_fit.r_squared is 'Of the logs of left-out counts.';
comment on column footfall_fit.spearman is 'Rank correlation with left-out counts.';
comment on column footfall_fit.error_factor is
'Half of the left-out counts are predicted to within this factor.';
comment on column footfall_fit.block_r_squared is
'R squared when neighbouring counters are left out together.';
comment on column footfall_fit.block_spearman is 'Rank correlation then.';
comment on column footfall_fit.block_error_factor is 'Error factor then.';
comment on column footfall_fit.single_r_squared is 'R squared of the best single flow.';
comment on column footfall_fit.single_spearman is 'Its rank correlation.';
comment on column footfall_fit.single_error_factor is 'Its error factor.';
comment on column footfall_fit.mean_r_squared is
'R squared of guessing the geometric mean of the other counts.';
comment on column footfall_fit.mean_error_factor is 'Its error factor.';
comment on column footfall_fit.background is
'The footfall that every street has besides the flows.';
comment on column footfall_fit.note is 'Why not to trust the footfall, if there is a reason.';

create table footfall_mix (
    one_kind text not null,
    other_kind text not null,
    radius_m double precision not null,
    model text not null,
    share double precision not null,
    trips double precision not null,
    rate double precision not null
);
comment on table footfall_mix is
'One row per flow: two kinds of place, a radius and a route model.';
comment on column footfall_mix.one_kind is 'A kind in places, or streets.';
comment on column footfall_mix.other_kind is 'The kind at the other end of its trips.';
comment on column footfall_mix.radius_m is 'The longest of its trips, by the shortest route.';
comment on column footfall_mix.model is 'The route model.';
comment on column footfall_mix.share is
'Its part of the footfall at the counters, or on all streets if there are none.';
comment on column footfall_mix.trips is 'Its trips, in the unit of the footfall.';
comment on column footfall_mix.rate is
'Trips one way between two nodes that each have the mean weight of their kind.';

create table footfall_counters (
    counter text not null,
    count double precision not null,
    fitted double precision not null,
    left_out double precision,
    lon double precision not null,
    lat double precision not null
);
comment on table footfall_counters is 'One row per counter that `pednav footfall` used.';
comment on column footfall_counters.counter is 'See counters.';
comment on column footfall_counters.count is 'People counted.';
comment on column footfall_counters.fitted is 'The footfall there.';
comment on column footfall_counters.left_out is
'The same from a fit without this street''s counters.';
comment on column footfall_counters.lon is 'WGS84 degrees.';
comment on column footfall_counters.lat is 'WGS84 degrees.';

create table scenario_flows (
    scenario text not null,
    demand text not null,
    flow_id integer not null,
    edge_id integer not null,
    part integer not null,
    name text,
    is_new boolean not null,
    is_closed boolean not null,
    footfall_before double precision not null,
    footfall_after double precision not null,
    geom geometry
);
comment on table scenario_flows is 'One row per saved scenario, edge, part and direction.';
comment on column scenario_flows.scenario is 'The name given to `pednav predict --save`.';
comment on column scenario_flows.demand is 'What was routed: footfall, od_trips or table.';
comment on column scenario_flows.flow_id is 'Twice edge_id, plus 1 from target to source.';
comment on column scenario_flows.edge_id is 'See edges. New edges are numbered after the last.';
comment on column scenario_flows.part is 'From 0, where a new line cuts the edge.';
comment on column scenario_flows.name is 'The name of the street.';
comment on column scenario_flows.is_new is 'Whether the scenario adds it.';
comment on column scenario_flows.is_closed is 'Whether the scenario closes it.';
comment on column scenario_flows.footfall_before is 'Expected walkers today.';
comment on column scenario_flows.footfall_after is 'Expected walkers after the change.';
comment on column scenario_flows.geom is 'Drawn in the direction of travel.';
