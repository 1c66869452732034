"""The files, frames and tables of one load, and what it passed over."""
