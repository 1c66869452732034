-- What was erased, so that an interrupted erasing can be finished and a later load cannot undo it.

create table erasures (
    kind text not null,
    digest text not null,
    is_finished boolean not null
);
comment on table erasures is 'One row per walker, file or router route that was to be erased.';
comment on column erasures.kind is 'walker, file or route.';
comment on column erasures.digest is 'SHA-256 of its name. The name itself is not kept.';
comment on column erasures.is_finished is 'False until it has left the study and every subset.';
