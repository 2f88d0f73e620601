"""The one error for input that a user can mend."""


class InputError(ValueError):
    """A bad file, row, setting or argument. The message names the place and the cause."""
