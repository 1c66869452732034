{% set source_table = source('study', 'pruned_sigmas') %}

select
    'hits' as estimate,
    pruned.model,
    pruned.beta,
    pruned.sigma,
    pruned.bin_m
from {{ rows_or_none(source_table, {
    'model': 'text', 'beta': 'double precision', 'sigma': 'double precision',
    'bin_m': 'double precision',
}) }} as pruned
