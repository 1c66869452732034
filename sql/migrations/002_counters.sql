-- Pedestrian counters, and how the latest prediction fits them.

create table counters (
    counter text not null,
    count double precision not null,
    lon double precision not null,
    lat double precision not null,
    edge_id integer,
    away_m double precision,
    predicted double precision,
    scaled double precision,
    left_out double precision
);
comment on table counters is 'One row per pedestrian counter.';
comment on column counters.counter is 'Its name in the input, or else its line.';
comment on column counters.count is 'People counted, in both directions.';
comment on column counters.lon is 'WGS84 degrees.';
comment on column counters.lat is 'WGS84 degrees.';
comment on column counters.edge_id is 'The edge that it counts; null if it is far from any.';
comment on column counters.away_m is 'Its distance from the street.';
comment on column counters.predicted is 'Footfall of that edge in predicted_flows, both ways.';
comment on column counters.scaled is 'That times the scale that fits all counters.';
comment on column counters.left_out is 'That times the scale that fits the other edges.';
