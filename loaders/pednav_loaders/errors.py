"""The one exception that readers raise."""


class LoadError(Exception):
    """An input cannot be read. The message names the file, the place in it and the remedy."""
