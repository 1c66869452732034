-- Local walking, the local correction, and the baseline that routes nobody.
-- The new columns are null in a footfall that an earlier format stored.

alter table street_footfall add column is_extrapolated boolean;
alter table street_footfall add column local_walking double precision;
alter table street_footfall add column correction double precision;
comment on column street_footfall.is_extrapolated is
'Whether no counter vouches for it: it is far from any, or beyond the range of the counts.';
comment on column street_footfall.local_walking is
'The part of footfall that has business on the street, and does not just pass through.';
comment on column street_footfall.correction is
'Footfall over what the mix alone gives, from the counters around it.';

alter table footfall_fit add column no_flow_r_squared double precision;
alter table footfall_fit add column no_flow_spearman double precision;
alter table footfall_fit add column no_flow_error_factor double precision;
alter table footfall_fit add column no_flow_block_r_squared double precision;
alter table footfall_fit add column no_flow_block_spearman double precision;
alter table footfall_fit add column no_flow_block_error_factor double precision;
comment on column footfall_fit.no_flow_r_squared is
'R squared of a map with no routes, from nearby places and nearby counts alone.';
comment on column footfall_fit.no_flow_spearman is 'Its rank correlation.';
comment on column footfall_fit.no_flow_error_factor is 'Its error factor.';
comment on column footfall_fit.no_flow_block_r_squared is
'Its R squared when neighbouring counters are left out together.';
comment on column footfall_fit.no_flow_block_spearman is 'Its rank correlation then.';
comment on column footfall_fit.no_flow_block_error_factor is 'Its error factor then.';
comment on column footfall_fit.background is
'The footfall that release 0.3 gave every street besides the flows; 0 in a later fit.';

comment on table footfall_mix is
'One row per flow: two kinds of place, a radius and a route model; or local walking near one kind.';
comment on column footfall_mix.radius_m is
'The longest of its trips, by the shortest route. Local walking falls by a factor of e over it.';
comment on column footfall_mix.model is 'The route model, or local walking.';
comment on column footfall_mix.trips is
'Its trips, in the unit of the footfall and before the local correction; 0 for local walking.';

alter table footfall_counters add column edge_id integer;
alter table footfall_counters add column node_id integer;
comment on column footfall_counters.edge_id is 'See counters.';
comment on column footfall_counters.node_id is 'See counters.';

update footfall_counters
set edge_id = counters.edge_id, node_id = counters.node_id
from counters
where footfall_counters.lon = counters.lon and footfall_counters.lat = counters.lat;
