"""The one error that is the user's to mend."""

from detectors.errors import InputError

__all__ = ["InputError"]
