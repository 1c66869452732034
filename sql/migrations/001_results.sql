-- What simulation, the asymmetry test and prediction write.

create table simulations (
    estimate text not null,
    model text not null,
    cost_digest text not null,
    engine text not null,
    seed bigint not null,
    draws integer not null
);
comment on table simulations is
'One row per estimate and model: what made its rows. Results are never mixed.';
comment on column simulations.estimate is 'hits (route_hits) or importance (route_probabilities).';
comment on column simulations.model is 'The route model.';
comment on column simulations.cost_digest is 'Changes with its cost function.';
comment on column simulations.engine is 'native or pgrouting.';
comment on column simulations.seed is 'Seed of the draws.';
comment on column simulations.draws is 'Draws per path and sigma.';

create table route_hits (
    walk_id bigint not null,
    model text not null,
    beta double precision,
    sigma double precision not null,
    draws integer not null,
    hits integer not null
);
comment on table route_hits is
'One row per path, model, beta and sigma: how often the model chose the path.';
comment on column route_hits.walk_id is 'See paths.';
comment on column route_hits.model is 'The route model.';
comment on column route_hits.beta is 'Null for a model without that parameter.';
comment on column route_hits.sigma is 'Spread of the log-normal noise on costs.';
comment on column route_hits.draws is 'Draws made.';
comment on column route_hits.hits is 'Draws in which no route was cheaper.';

create table route_probabilities (
    walk_id bigint not null,
    model text not null,
    beta double precision,
    sigma double precision not null,
    draws integer not null,
    probability double precision not null,
    standard_error double precision not null
);
comment on table route_probabilities is
'As route_hits, with the probability estimated by importance sampling.';
comment on column route_probabilities.walk_id is 'See paths.';
comment on column route_probabilities.model is 'The route model.';
comment on column route_probabilities.beta is 'Null for a model without that parameter.';
comment on column route_probabilities.sigma is 'Spread of the log-normal noise on costs.';
comment on column route_probabilities.draws is 'Draws made.';
comment on column route_probabilities.probability is 'Unbiased estimate of the chance of a hit.';
comment on column route_probabilities.standard_error is 'Its standard error.';

create table asymmetry_tests (
    level text not null,
    walker_id text,
    node_a integer not null,
    node_b integer not null,
    n_walkers integer not null,
    g double precision not null,
    dof integer not null,
    p_chi2 double precision not null,
    p_permutation double precision not null,
    q_value double precision not null,
    p_reference double precision not null
);
comment on table asymmetry_tests is
'One row per row of od_pairs: do its routes depend on the direction?';
comment on column asymmetry_tests.level is 'aggregate or individual.';
comment on column asymmetry_tests.walker_id is 'Null at the aggregate level.';
comment on column asymmetry_tests.node_a is 'The lower node.';
comment on column asymmetry_tests.node_b is 'The higher node.';
comment on column asymmetry_tests.n_walkers is 'Walkers behind the pair.';
comment on column asymmetry_tests.g is 'Likelihood-ratio statistic.';
comment on column asymmetry_tests.dof is 'Routes less one.';
comment on column asymmetry_tests.p_chi2 is 'The p-value of the paper. Too small under habits.';
comment on column asymmetry_tests.p_permutation is 'From flipping walkers or permuting passages.';
comment on column asymmetry_tests.q_value is
'Benjamini-Hochberg on p_permutation, within the level.';
comment on column asymmetry_tests.p_reference is 'p_chi2 of as many draws of the distance model.';

create table predicted_flows (
    flow_id integer not null,
    edge_id integer not null,
    from_node integer not null,
    to_node integer not null,
    name text,
    footfall double precision not null,
    model text not null,
    beta double precision,
    sigma double precision not null,
    geom geometry
);
comment on table predicted_flows is
'One row per edge and direction used in the latest `pednav predict`.';
comment on column predicted_flows.flow_id is 'Key: twice edge_id, plus 1 from target to source.';
comment on column predicted_flows.edge_id is 'See edges.';
comment on column predicted_flows.from_node is 'Where walkers enter.';
comment on column predicted_flows.to_node is 'Where they leave.';
comment on column predicted_flows.name is 'The name of the street.';
comment on column predicted_flows.footfall is 'Expected walkers.';
comment on column predicted_flows.model is 'The route model.';
comment on column predicted_flows.beta is 'Its beta, if it has one.';
comment on column predicted_flows.sigma is 'Its sigma.';
comment on column predicted_flows.geom is 'The edge, drawn in the direction of travel.';
