"""The one exception for a user's mistake."""


class InputError(ValueError):
    """Input that cannot be used. The message says where, what, and what to do about it."""
