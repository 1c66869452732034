-- What a study remembers about itself.

create table study_state (
    name text not null,
    value text not null
);
comment on table study_state is
'The stored format, the CRS, and a fingerprint of what each step last finished.';
comment on column study_state.name is 'What the entry is about.';
comment on column study_state.value is 'Its value. Only the steps change it.';

create table settings (
    name text not null,
    value double precision not null,
    unit text not null,
    step text not null,
    meaning text not null
);
comment on table settings is 'Every threshold. The steps and the dbt models read them here.';
comment on column settings.name is 'As in `pednav settings NAME=VALUE`.';
comment on column settings.value is 'The value in this study.';
comment on column settings.unit is 'Its unit.';
comment on column settings.step is 'The first step that it affects.';
comment on column settings.meaning is 'What it does.';
