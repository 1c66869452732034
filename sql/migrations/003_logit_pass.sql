-- What `pednav estimate` keeps for `pednav compare` to start from.

create table logit_pass (
    seq integer not null,
    arrays bytea not null
);
comment on table logit_pass is
'One row per block of trips that the recursive logit was solved for, kept for `pednav compare`.';
comment on column logit_pass.seq is 'The order of the blocks, from 0.';
comment on column logit_pass.arrays is
'A NumPy archive with the trips'' ends, and the mean and covariance of the terms of their routes.';
