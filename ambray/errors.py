"""The errors that a user can correct. Each message names the cause and the cure."""

from ambray.uris import without_secrets


class AmbrayError(Exception):
    """Something went wrong that Ambray can explain without a traceback.

    It is the base class of `InputError` and `InfeasibleError`. `str(error)` is the message.

    Attributes:
        exit_status: The status with which the `ambray` command ends: 1.
    """

    exit_status = 1

    def __str__(self) -> str:
        return without_secrets(super().__str__())


class InputError(AmbrayError, ValueError):
    """A file, table or option is wrong. The message says where, and how to correct it.

    It is also a `ValueError`.

    Attributes:
        exit_status: The status with which the `ambray` command ends: 2.
    """

    exit_status = 2


class InfeasibleError(AmbrayError):
    """The input is valid, but no plan meets the requirements. The message says which one fails.

    Attributes:
        exit_status: The status with which the `ambray` command ends: 3.
    """

    exit_status = 3
