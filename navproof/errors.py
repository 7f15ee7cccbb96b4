"""The two ways in which a command ends badly."""


class UsageError(Exception):
    """A wrong call or wrong settings. The exit status is 2."""


class Failure(Exception):
    """The call was right, but a file, a fund or a delivery failed. The exit status is 1."""
