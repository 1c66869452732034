-- Keys and spatial indexes, which QGIS needs to open a table as a layer.

alter table street_footfall add primary key (edge_id);
alter table scenario_flows add primary key (scenario, flow_id, part);

create index on street_footfall using gist (geom);
create index on scenario_flows using gist (geom);
