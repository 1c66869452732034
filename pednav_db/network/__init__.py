"""The street network: built from lines, simplified, and held as arrays."""
