-- The image holds both extensions but creates neither. It runs this at its first start.
create extension if not exists postgis;
create extension if not exists pgrouting;
