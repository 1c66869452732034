"""Map matching: from traces of fixes to walks along the streets."""

from pednav_db.matching.failures import FAILURES
from pednav_db.matching.matcher import Matcher

__all__ = ["FAILURES", "Matcher"]
