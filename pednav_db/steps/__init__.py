"""The steps of a study. Each takes an open connection, or a location if it runs dbt."""
