"""The native engine: exact searches on the whole network, compiled with Numba."""
