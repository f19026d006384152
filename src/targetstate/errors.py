"""The exceptions for a user's mistake."""


class InputError(ValueError):
    """Input that cannot be used. The message says where, what, and what to do about it."""


class NotApplicable(InputError):
    """The theory has no answer for this model. The message gives the reason."""
