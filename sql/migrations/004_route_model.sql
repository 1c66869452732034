-- The paper's model with a cost for turns, its checks, and what else a path can be asked.

create table route_model_fit (
    parameter text not null,
    estimate double precision,
    ci_low double precision,
    ci_high double precision,
    is_settled boolean not null,
    in_model double precision,
    unit text not null,
    example text,
    example_size double precision,
    n_paths integer not null,
    n_walkers integer not null,
    note text,
    seq integer not null
);
comment on table route_model_fit is
'One row per parameter of the model that holds both of the paper''s, and a cost for turns.';
comment on column route_model_fit.parameter is 'sigma, turn, steering, or a further term.';
comment on column route_model_fit.estimate is
'It can fall outside the parameter''s range, as a turn below 0. Null if not fitted; see note.';
comment on column route_model_fit.ci_low is 'Start of its 95% interval, over walkers.';
comment on column route_model_fit.ci_high is 'Its end.';
comment on column route_model_fit.is_settled is 'False if the walks cannot settle it; see note.';
comment on column route_model_fit.in_model is
'The value within its range that routes are drawn at.';
comment on column route_model_fit.unit is 'Of the estimate, in words.';
comment on column route_model_fit.example is 'An everyday amount of a term, in words.';
comment on column route_model_fit.example_size is 'The units of the term in that amount.';
comment on column route_model_fit.n_paths is
'Paths and straight walks, or pieces, in the fit. A large study is sampled.';
comment on column route_model_fit.n_walkers is 'Their walkers.';
comment on column route_model_fit.note is 'Why it is not settled.';
comment on column route_model_fit.seq is 'Position of the parameter, from 0.';

create table route_model_checks (
    model text not null,
    measure text not null,
    observed double precision not null,
    simulated double precision not null,
    z double precision,
    n_trips integer not null,
    n_walkers integer not null,
    seq integer not null
);
comment on table route_model_checks is
'One row per model, and measure of a route that neither model was fitted to.';
comment on column route_model_checks.model is 'fitted or logit.';
comment on column route_model_checks.measure is 'What is measured of each route.';
comment on column route_model_checks.observed is 'Its mean over the walkers'' trips.';
comment on column route_model_checks.simulated is 'Its mean over the model''s routes for them.';
comment on column route_model_checks.z is
'Observed less simulated, as a normal deviate over walkers. Beyond 3 is a misfit.';
comment on column route_model_checks.n_trips is 'The trips; a walker''s repeats count as one.';
comment on column route_model_checks.n_walkers is 'Their walkers.';
comment on column route_model_checks.seq is 'Position of the row, from 0.';

create table robustness (
    variant text not null,
    measure text not null,
    estimate double precision,
    ci_low double precision,
    ci_high double precision,
    n_paths integer not null,
    n_walkers integer not null,
    rule text not null,
    note text,
    seq integer not null
);
comment on table robustness is 'One row per variant of the study''s rules, and result.';
comment on column robustness.variant is
'main, stricter_quality, tighter_detours, labelled_walks or not_between_rides.';
comment on column robustness.measure is 'detour as a share, steering, or turn in metres.';
comment on column robustness.estimate is 'Null if too few paths meet the rule; see note.';
comment on column robustness.ci_low is 'Start of its 95% interval, over walkers.';
comment on column robustness.ci_high is 'Its end.';
comment on column robustness.n_paths is
'Paths that meet the rule. For steering and turn, they are counted as in route_model_fit.';
comment on column robustness.n_walkers is 'Their walkers.';
comment on column robustness.rule is 'The variant in words.';
comment on column robustness.note is 'Why a number is missing or not settled.';
comment on column robustness.seq is 'Position of the row, from 0.';

create table there_and_back (
    return_differs double precision,
    repeat_differs double precision,
    excess double precision,
    ci_low double precision,
    ci_high double precision,
    p_value double precision,
    n_paths integer not null,
    n_walkers integer not null,
    note text
);
comment on table there_and_back is
'One row: do people''s returns differ from their way out by more than their repeats do?';
comment on column there_and_back.return_differs is
'Mean share of a path that the same walker''s ways back do not use.';
comment on column there_and_back.repeat_differs is
'The same for their repeats in the same direction, which is the baseline.';
comment on column there_and_back.excess is 'return_differs less repeat_differs.';
comment on column there_and_back.ci_low is 'Start of its 95% interval, over walkers.';
comment on column there_and_back.ci_high is 'Its end.';
comment on column there_and_back.p_value is
'One-sided, against an excess of 0. Null if untested; see note.';
comment on column there_and_back.n_paths is 'Paths that have both a return and a repeat.';
comment on column there_and_back.n_walkers is 'Their walkers.';
comment on column there_and_back.note is 'Why there is no test.';

alter table matches add column admitted_by text;
alter table matches add column is_between_rides boolean;
alter table matches add column n_turns integer;
alter table matches add column mean_angle double precision;
alter table matches add column has_loop boolean;
comment on column matches.admitted_by is 'As in walks.';
comment on column matches.is_between_rides is 'As in walks.';
comment on column matches.n_turns is 'As in paths.';
comment on column matches.mean_angle is 'As in paths.';
comment on column matches.has_loop is 'As in paths.';
