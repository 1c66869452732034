-- The network. PostgreSQL and DuckDB both run this text.

create table junctions (
    junction_id integer,
    label text,
    node_id integer,
    geom geometry
);

comment on table junctions is 'One row per end of a real street. This is the cluster table.';
comment on column junctions.junction_id is 'Position of the junction, from 0.';
comment on column junctions.label is 'Id of the junction in the input, if it had one.';
comment on column junctions.node_id is
'Node whose cluster holds the junction, or the place it is folded onto; null between nodes.';
comment on column junctions.geom is 'Point in the CRS of the study.';

create table streets (
    street_id integer,
    source integer,
    target integer,
    kind text,
    length_m double precision,
    geom geometry
);

comment on table streets is
'One row per real street between two junctions. Walks are matched on these.';
comment on column streets.street_id is 'Position of the street, from 0.';
comment on column streets.source is 'Junction at the start of the line.';
comment on column streets.target is 'Junction at the end of the line.';
comment on column streets.kind is 'street, sidewalk, crossing, or area for a way over a square.';
comment on column streets.length_m is 'Metres: as the input gave them, else along the line.';
comment on column streets.geom is 'Line from source to target in the CRS of the study.';

create table street_steps (
    street_id integer,
    seq integer,
    node_id integer,
    from_m double precision,
    away_m double precision
);

comment on table street_steps is 'One row per stretch of a street with the same nearest node.';
comment on column street_steps.street_id is 'Street that the stretch is part of.';
comment on column street_steps.seq is 'Position of the stretch along the street, from 0.';
comment on column street_steps.node_id is 'Nearest node along the network.';
comment on column street_steps.from_m is 'Metres from the source of the street to the stretch.';
comment on column street_steps.away_m is
'Least metres from the stretch to the node; a million if it only links the steps around it.';

create table nodes (
    node_id integer,
    x double precision,
    y double precision,
    geom geometry
);

comment on table nodes is
'One row per node of the simplified network: a cluster of intersections.';
comment on column nodes.node_id is 'Position of the node, from 0.';
comment on column nodes.x is 'First coordinate of the point in metres.';
comment on column nodes.y is 'Second coordinate of the point in metres.';
comment on column nodes.geom is 'Centre of the cluster in the CRS of the study.';

create table edges (
    edge_id integer,
    source integer,
    target integer,
    length_m double precision,
    name text,
    geom geometry
);

comment on table edges is 'One row per edge of the simplified network, walkable both ways.';
comment on column edges.edge_id is 'Position of the edge, from 0.';
comment on column edges.source is 'Node with the lower id.';
comment on column edges.target is 'Node with the higher id.';
comment on column edges.length_m is 'Metres from node to node; at least the straight line.';
comment on column edges.name is 'Name of the street, if it has one.';
comment on column edges.geom is 'Line from source to target in the CRS of the study.';

create table edge_attributes (
    edge_id integer,
    name text,
    number double precision,
    text text
);

comment on table edge_attributes is
'One row per edge and attribute that it has, for cost functions.';
comment on column edge_attributes.edge_id is 'Edge that has the attribute.';
comment on column edge_attributes.name is 'Column or OpenStreetMap tag of the input.';
comment on column edge_attributes.number is 'Value of a numeric attribute, else null.';
comment on column edge_attributes.text is 'Value of a text attribute, else null.';
