"""The package's exceptions. Each message says what is wrong and what to do about it."""


class PednavError(Exception):
    """Base of every error that a user can mend."""


class InputError(PednavError):
    """A file, frame, option or query cannot be used."""


class NotReadyError(PednavError):
    """A step was run before the steps it depends on."""


class NoStudyError(NotReadyError):
    """Nothing has been loaded under that name in that database."""


class DatabaseError(PednavError):
    """The database is unreachable, lacks something, or refused a statement."""


class BusyError(DatabaseError):
    """Another job is writing to the study."""
