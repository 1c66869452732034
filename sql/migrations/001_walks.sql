-- Walks and router routes, as loaded and as matched.

create table sources (
    source_id integer not null,
    role text not null,
    name text not null,
    digest text not null,
    options text not null,
    n_rows bigint not null,
    n_unusable bigint not null,
    synthetic text
);
comment on table sources is 'One row per loaded file or frame.';
comment on column sources.source_id is 'Key.';
comment on column sources.role is 'walk, or route for the routes of a router.';
comment on column sources.name is 'The file.';
comment on column sources.digest is 'SHA-256 of its content: a file is loaded once.';
comment on column sources.options is 'The options it was read with, as JSON.';
comment on column sources.n_rows is 'Usable rows that it added.';
comment on column sources.n_unusable is 'Its rows in unusable_rows.';
comment on column sources.synthetic is 'How the walks were generated; null for real data.';

create table unusable_rows (
    source_id integer not null,
    file text not null,
    line bigint,
    reason text not null,
    content text
);
comment on table unusable_rows is 'One row per input row that could not be used.';
comment on column unusable_rows.source_id is 'See sources.';
comment on column unusable_rows.file is 'The file.';
comment on column unusable_rows.line is 'Its line, or the number of the point.';
comment on column unusable_rows.reason is 'Why it was not used.';
comment on column unusable_rows.content is 'The row as it stood.';

create table traces (
    trace_id bigint not null,
    role text not null,
    walker_id text not null,
    trip text,
    piece text not null,
    n_fixes bigint not null,
    is_matched boolean not null
);
comment on table traces is
'One row per walker and trip: the unit that is split into walks and matched.';
comment on column traces.trace_id is 'Key.';
comment on column traces.role is 'walk or route.';
comment on column traces.walker_id is 'The walker, as in the input.';
comment on column traces.trip is 'The label in the input.';
comment on column traces.piece is 'Tells apart lines without times that share a label; else empty.';
comment on column traces.n_fixes is 'Its fixes.';
comment on column traces.is_matched is 'Whether matches holds its walks.';

create table fixes (
    trace_id bigint not null,
    source_id integer not null,
    line bigint not null,
    seq bigint not null,
    walker_id text not null,
    trip text,
    recorded_at timestamptz,
    lon double precision,
    lat double precision,
    accuracy_m double precision,
    mode text,
    node text
);
comment on table fixes is 'One row per loaded GPS fix, or vertex of a drawn line.';
comment on column fixes.trace_id is 'See traces.';
comment on column fixes.source_id is 'See sources.';
comment on column fixes.line is 'Line of the file, or the number of the point.';
comment on column fixes.seq is 'Gives the order where there are no times.';
comment on column fixes.walker_id is 'The walker, as in the input.';
comment on column fixes.trip is 'The label in the input.';
comment on column fixes.recorded_at is 'Null if the input has no times.';
comment on column fixes.lon is 'WGS84 degrees.';
comment on column fixes.lat is 'WGS84 degrees.';
comment on column fixes.accuracy_m is 'As the device gave it.';
comment on column fixes.mode is 'Means of travel, as in the input.';
comment on column fixes.node is 'In a matched sequence, the label of a junction.';

create table route_points (
    trace_id bigint not null,
    source_id integer not null,
    line bigint not null,
    seq bigint not null,
    walker_id text not null,
    trip text,
    recorded_at timestamptz,
    lon double precision,
    lat double precision,
    accuracy_m double precision,
    mode text,
    node text
);
comment on table route_points is 'One row per vertex of the route of a router, shaped as fixes.';
comment on column route_points.trace_id is 'See traces.';
comment on column route_points.source_id is 'See sources.';
comment on column route_points.line is 'Line of the file, or the number of the point.';
comment on column route_points.seq is 'Gives the order where there are no times.';
comment on column route_points.walker_id is 'The walker, as in the input.';
comment on column route_points.trip is 'The label in the input.';
comment on column route_points.recorded_at is 'Always null.';
comment on column route_points.lon is 'WGS84 degrees.';
comment on column route_points.lat is 'WGS84 degrees.';
comment on column route_points.accuracy_m is 'As the device gave it.';
comment on column route_points.mode is 'Means of travel, as in the input.';
comment on column route_points.node is 'In a matched sequence, the label of a junction.';

create table matches (
    walk_id bigint not null,
    trace_id bigint not null,
    part integer not null,
    started_at timestamptz,
    ended_at timestamptz,
    n_fixes integer not null,
    n_dropped integer not null,
    noise_m double precision,
    quality double precision,
    failure text,
    nodes integer[] not null,
    shortest_nodes integer[] not null,
    geom geometry,
    path_geom geometry,
    shortest_geom geometry,
    straightest_geom geometry
);
comment on table matches is
'One row per walk or router route, as the matcher left it. See walks and paths.';
comment on column matches.walk_id is 'Key.';
comment on column matches.trace_id is 'See traces.';
comment on column matches.part is 'Its place within the trace, from 0.';
comment on column matches.started_at is 'Time of the first fix.';
comment on column matches.ended_at is 'Time of the last fix.';
comment on column matches.n_fixes is 'Its fixes.';
comment on column matches.n_dropped is 'Fixes left out as repeats or outliers.';
comment on column matches.noise_m is 'Estimated GPS error.';
comment on column matches.quality is 'From 0 to 1; higher is better.';
comment on column matches.failure is 'Why it has no line; else null.';
comment on column matches.nodes is 'Its nodes in the simplified network.';
comment on column matches.shortest_nodes is 'The shortest route between its ends.';
comment on column matches.geom is 'The matched line on the real streets.';
comment on column matches.path_geom is 'The line through nodes.';
comment on column matches.shortest_geom is 'The line through shortest_nodes.';
comment on column matches.straightest_geom is 'The initial-straightest-segment route.';
