-- Keys and indexes. DuckDB does without: it scans quickly, and an index would slow its loads.

alter table study_state add primary key (name);
alter table settings add primary key (name);
alter table junctions add primary key (junction_id);
alter table streets add primary key (street_id);
alter table nodes add primary key (node_id);
alter table edges add primary key (edge_id);
alter table sources add primary key (source_id);
alter table traces add primary key (trace_id);
alter table matches add primary key (walk_id);
alter table simulations add primary key (estimate, model);
alter table predicted_flows add primary key (flow_id);

create index on junctions using gist (geom);
create index on streets using gist (geom);
create index on nodes using gist (geom);
create index on edges using gist (geom);
create index on predicted_flows using gist (geom);
create unique index on edges (source, target);
create index on street_steps (street_id);
create index on fixes (trace_id);
create index on route_points (trace_id);
