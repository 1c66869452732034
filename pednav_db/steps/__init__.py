"""One folder or file a command. A folder declares its step: see `store/declarations.py`.

A command that is one file has no table of its own.
"""
