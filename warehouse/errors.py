"""The failure that users can mend themselves."""


class InputError(Exception):
    """Bad input or configuration. The message says where and what; the command exits with 2."""
