"""The errors that users are meant to read."""


class UserError(Exception):
    """Bad input or a refusing system. The message is a sentence that names the cause and the way out."""


class Cancelled(Exception):
    """The user stopped a piece of long work."""
