"""Statistics as pure functions on arrays."""

ALPHA = 0.05  # the significance level of every test, and the false discovery rate
# Walkers who ignore turns can read as this many metres, since the network is a simplified one.
LEAST_TURN_M = 8.0
