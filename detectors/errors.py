"""The one error that is the user's to mend. It is defined here, as this is the lowest package that raises it."""


class InputError(Exception):
    """Bad input or usage. Its text is one line that names the cause and the remedy."""
