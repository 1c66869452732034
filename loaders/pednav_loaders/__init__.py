"""Read files of `walks` and street `networks` into plain frames, without any database."""

from pednav_loaders.aliases import MOVED, keep_old_names
from pednav_loaders.errors import LoadError

__all__ = ["LoadError"]

keep_old_names(__name__, MOVED)
