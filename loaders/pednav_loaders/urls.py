"""Recognise a URL given in place of a file, and hide its password in messages."""

import os
import re

# Path() turns :// into :/, so one slash is enough. People paste passwords unescaped, so a password
# is taken to run to the last @.
_URL = re.compile(r"[a-z][\w+.-]+:/|(.*\s)?password\s*=", re.IGNORECASE)
_IN_ADDRESS = re.compile(r"([a-z][\w+.-]+:/+[^\s:/]*:).*@", re.IGNORECASE)
_AS_KEYWORD = re.compile(r"(password\s*=\s*)(?:'(?:\\.|[^'])*'|(?:\\.|[^\s&])*)", re.IGNORECASE)


def is_url(given: object) -> bool:
    if not isinstance(given, str | os.PathLike):
        return False
    return bool(_URL.match(os.fsdecode(given))) and not os.path.lexists(given)


def without_passwords(text: str) -> str:
    return _AS_KEYWORD.sub(r"\1***", _IN_ADDRESS.sub(r"\1***@", text))
