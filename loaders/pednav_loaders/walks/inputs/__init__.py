"""Find the files, frames and tables of one load, and report those that were skipped."""
