"""The errors that a user can mend. Each message names the cause and the cure."""


class AmbrayError(Exception):
    """Something went wrong that Ambray can explain without a traceback."""

    exit_status = 1


class InputError(AmbrayError, ValueError):
    """A file, table or option is wrong."""

    exit_status = 2


class InfeasibleError(AmbrayError):
    """The input is sound, but no plan meets the requirements."""

    exit_status = 3
