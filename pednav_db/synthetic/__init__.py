"""A generated town, and walkers whose route model is known: for the demo, tests and benchmarks."""

from pednav_db.synthetic.gps import fixes_along
from pednav_db.synthetic.streets import town
from pednav_db.synthetic.walking import walkers

__all__ = ["fixes_along", "town", "walkers"]
