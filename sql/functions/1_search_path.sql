-- The functions keep this transaction's search path, so they find their own study and the
-- extensions whatever the caller's path is. Unless it is named last, pg_temp comes first, and an
-- analyst's temporary table called `edges` would take the place of the network.
select set_config('search_path', current_setting('search_path') || ', pg_temp', true);
