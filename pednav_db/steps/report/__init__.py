"""`pednav report`: what has to be computed before the report can be shown. It stores nothing."""
