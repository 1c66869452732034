-- What `pednav simulate --prune` left unfinished.

create table pruned_sigmas (
    model text not null,
    beta double precision,
    sigma double precision not null,
    bin_m double precision not null
);
comment on table pruned_sigmas is
'One row per sigma and bin that cannot fit best, and for which route_hits has only a sample.';
comment on column pruned_sigmas.model is 'The route model.';
comment on column pruned_sigmas.beta is 'Null for a model without that parameter.';
comment on column pruned_sigmas.sigma is 'See route_hits.';
comment on column pruned_sigmas.bin_m is 'See paths.';
