-- Routes for analysts. They only read, and run with the rights of the caller.

create or replace function nearest_node(
    lon double precision, lat double precision, within_m double precision default 100
)
returns integer
language plpgsql stable strict
set search_path from current
as $$
declare
    srid integer := (select value from study_state where name = 'srid');
    place geometry;
    street record;
begin
    if srid is null then
        raise no_data_found
            using message = 'The study has no network. Run `pednav load network FILE`.';
    end if;
    if abs(lon) > 180 or abs(lat) > 90 then
        raise invalid_parameter_value using message = format(
            '%s, %s is not a longitude and a latitude, in that order.', lon, lat
        );
    end if;
    place := st_transform(st_setsrid(st_makepoint(lon, lat), 4326), srid);
    select * into street from streets order by streets.geom <-> place limit 1;
    if st_distance(street.geom, place) > within_m then
        raise invalid_parameter_value using message = format(
            '%s, %s is %s m from the nearest street. Give longitude first, or raise within_m.',
            lon, lat, round(st_distance(street.geom, place))
        );
    end if;
    return (
        select steps.node_id
        from street_steps as steps
        where
            steps.street_id = street.street_id
            and steps.from_m <= street.length_m * st_linelocatepoint(street.geom, place)
        order by steps.seq desc
        limit 1
    );
end
$$;
comment on function nearest_node is
'The node nearest along the street that is nearest to a WGS84 point. Raises beyond within_m.';

create or replace function route_steps(
    origin bigint, destination bigint, model text, sigma double precision,
    seed bigint default 0, margin_m double precision default null
)
returns table (
    seq integer, edge_id integer, from_node integer, to_node integer,
    length_m double precision, cost double precision, geom geometry
)
language plpgsql
set search_path from current
-- The planner expects 1,000 steps from pgRouting, and would scan every edge to look them up.
set enable_hashjoin = off
set enable_mergejoin = off
as $$
declare
    ends geometry := st_collect(node_point(origin), node_point(destination));
    area geometry := st_expand(ends, margin_m);
begin
    if margin_m < 0 then
        raise invalid_parameter_value using message = 'margin_m must be at least 0, or null.';
    end if;

    -- pgRouting 3.5 added result columns, so they are taken by name.
    return query
    select
        route.path_seq,
        edges.edge_id,
        route.node::integer,
        case when route.node = edges.source then edges.target else edges.source end,
        edges.length_m,
        route.cost,
        case when route.node = edges.source then edges.geom else st_reverse(edges.geom) end::geometry
    from pgr_dijkstra(
        format(
            'select * from route_costs(%L, %L, %L, %L, %L)', destination, model, sigma, seed, area
        ),
        origin,
        destination
    ) as route
    inner join edges on route.edge = edges.edge_id
    order by route.path_seq;
end
$$;
comment on function route_steps is
'The cheapest route in one draw, a row an edge. No row if the nodes are equal or not connected.';

create or replace function route_line(
    origin bigint, destination bigint, model text, sigma double precision,
    seed bigint default 0, margin_m double precision default null
)
returns geometry
language sql
set search_path from current
as $$
    select st_makeline(steps.geom order by steps.seq)
    from route_steps(origin, destination, model, sigma, seed, margin_m) as steps
$$;
comment on function route_line is 'The route of route_steps as one line, or null if there is none.';
