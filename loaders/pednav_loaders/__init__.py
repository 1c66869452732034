"""Files in, plain frames out: `walks` and `networks`. Nothing here knows a database."""

from pednav_loaders.errors import LoadError

__all__ = ["LoadError"]
