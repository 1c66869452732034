"""Measurements of speed and accuracy. `make bench` runs them; docs/performance.md has the results."""
