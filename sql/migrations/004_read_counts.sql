-- What each count was read from, and its unit.

alter table loaded_counters add column unit text;
alter table loaded_counters add column read_from text;
alter table loaded_counters add column n_days integer;
alter table loaded_counters add column n_days_left_out integer;
alter table loaded_counters add column first_day text;
alter table loaded_counters add column last_day text;
comment on column loaded_counters.unit is 'Of the count, from --per or --unit; else unknown.';
comment on column loaded_counters.read_from is 'Its columns and rows in the input.';
comment on column loaded_counters.n_days is 'Days with an hour that was used; null without times.';
comment on column loaded_counters.n_days_left_out is
'Days in the chosen period that have rows, of which none could be used.';
comment on column loaded_counters.first_day is 'The first day that was used, as 2024-05-31.';
comment on column loaded_counters.last_day is 'The last.';

alter table footfall_fit add column unit text;
comment on column footfall_fit.unit is 'Of footfall, which is that of the counts; or unknown.';
