-- Saved scenarios as a whole, suggested links and counters, and what a new link may run into.

create table scenarios (
    scenario text not null,
    demand text not null,
    model text,
    unit text,
    metres_saved double precision,
    metres_saved_low double precision,
    metres_saved_high double precision,
    minutes_saved double precision,
    minutes_saved_low double precision,
    minutes_saved_high double precision,
    n_gain double precision,
    n_lose double precision,
    trips_before double precision,
    trips_after double precision,
    built_m double precision,
    closed_m double precision
);
comment on table scenarios is
'One row per saved scenario. One that format 3 saved has no figures until it is saved again.';
comment on column scenarios.scenario is 'The name given to `pednav predict --save`.';
comment on column scenarios.demand is 'What was routed: footfall, od_trips or table.';
comment on column scenarios.model is 'The route model.';
comment on column scenarios.unit is 'Of the demand, whose time the savings are for; or unknown.';
comment on column scenarios.metres_saved is 'Summed over the walkers; negative for a loss.';
comment on column scenarios.metres_saved_low is
'Lower end of its range over the route models and, for the demand footfall, over its fit.';
comment on column scenarios.metres_saved_high is 'Upper end of that range.';
comment on column scenarios.minutes_saved is 'The same at the setting walking_speed_kmh.';
comment on column scenarios.minutes_saved_low is 'Lower end of its range.';
comment on column scenarios.minutes_saved_high is 'Upper end of its range.';
comment on column scenarios.n_gain is 'Trips whose shortest way gets shorter.';
comment on column scenarios.n_lose is 'Trips whose shortest way gets longer.';
comment on column scenarios.trips_before is 'Trips that have a route today.';
comment on column scenarios.trips_after is 'Trips that have one after the change.';
comment on column scenarios.built_m is 'Length of the new streets.';
comment on column scenarios.closed_m is 'Length of the closed streets.';

insert into scenarios (scenario, demand)
select distinct
    scenario,
    demand
from scenario_flows;

create table scenario_trips (
    scenario text not null,
    seq integer not null,
    origin_lon double precision not null,
    origin_lat double precision not null,
    destination_lon double precision not null,
    destination_lat double precision not null,
    trips double precision not null
);
comment on table scenario_trips is
'One row per saved scenario and row of its table of trips, so that it can be run again.';
comment on column scenario_trips.scenario is 'See scenarios.';
comment on column scenario_trips.seq is 'Its place in the input.';
comment on column scenario_trips.origin_lon is 'WGS84 degrees.';
comment on column scenario_trips.origin_lat is 'WGS84 degrees.';
comment on column scenario_trips.destination_lon is 'WGS84 degrees.';
comment on column scenario_trips.destination_lat is 'WGS84 degrees.';
comment on column scenario_trips.trips is 'Their number.';

comment on table prediction_requests is
'One row per saved scenario, or prediction of the demand footfall, so that it can be made again.';
comment on column prediction_requests.request is
'Its demand, its route model, and the features that it adds and closes, as JSON.';

create table link_candidates (
    rank integer not null,
    length_m double precision not null,
    way_round_m double precision,
    metres_saved double precision not null,
    metres_saved_low double precision,
    metres_saved_high double precision,
    minutes_saved double precision not null,
    n_gain double precision not null,
    from_street text,
    to_street text,
    crosses text,
    is_near_edge boolean not null,
    is_extrapolated boolean not null,
    geom geometry
);
comment on table link_candidates is
'One row per link from `pednav suggest links`. Nobody has checked whether it can be built.';
comment on column link_candidates.rank is 'From 1, by metres_saved.';
comment on column link_candidates.length_m is 'Of the straight line.';
comment on column link_candidates.way_round_m is 'Between its ends today; null if there is none.';
comment on column link_candidates.metres_saved is 'By this link alone, as in scenarios.';
comment on column link_candidates.metres_saved_low is 'Lower end of its 90% interval, by the fit.';
comment on column link_candidates.metres_saved_high is 'Upper end of that interval.';
comment on column link_candidates.minutes_saved is 'The same at the setting walking_speed_kmh.';
comment on column link_candidates.n_gain is 'Trips that would get a shorter way.';
comment on column link_candidates.from_street is 'The name of a street at one end.';
comment on column link_candidates.to_street is 'The same at the other.';
comment on column link_candidates.crosses is 'The kinds of landmarks that it crosses, if any.';
comment on column link_candidates.is_near_edge is
'Whether it is near the edge of the map, beyond which there may be a shorter way round.';
comment on column link_candidates.is_extrapolated is 'As in street_footfall, at both of its ends.';
comment on column link_candidates.geom is 'The line.';

create table counter_sites (
    rank integer not null,
    edge_id integer not null,
    name text,
    variance_left double precision not null,
    geom geometry
);
comment on table counter_sites is 'One row per site from `pednav suggest counters`.';
comment on column counter_sites.rank is 'From 1, in the order in which to count them.';
comment on column counter_sites.edge_id is 'See edges.';
comment on column counter_sites.name is 'The name of the street.';
comment on column counter_sites.variance_left is
'Share of the variance of log footfall that should remain with the sites up to this one.';
comment on column counter_sites.geom is 'Point at the middle of the edge.';

create table buildings (
    kind text not null,
    shape text not null
);
comment on table buildings is 'One row per building among the places that were loaded.';
comment on column buildings.kind is 'That of its places, or empty if it is from OpenStreetMap.';
comment on column buildings.shape is 'Its footprint, as WKT in WGS84 degrees.';

create table landmarks (
    kind text not null,
    shape text not null
);
comment on table landmarks is
'One row per line or area beside the streets, where those were loaded from OpenStreetMap.';
comment on column landmarks.kind is 'water, park, railway or motorway.';
comment on column landmarks.shape is 'Its course, its shore or its area, as WKT in WGS84 degrees.';
