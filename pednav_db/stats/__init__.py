"""Statistics as pure functions on arrays."""

ALPHA = 0.05  # the significance level of every test, and the false discovery rate
