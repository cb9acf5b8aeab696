"""What to tell of a failure."""

import errno
import os

from almflow.transforms.errors import AssumptionError
from almflow.warehouse.errors import InputError

USER_ERRORS = (InputError, AssumptionError)
MAX_CAUSE = 4000
INTERRUPTED = "Interrupted."
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def is_full_disk(error: BaseException) -> bool:
    """polars and DuckDB pass on the system's message only, not its number."""
    return any(os.strerror(number) in str(error) for number in NO_ROOM)


def speaks_for_itself(error: BaseException) -> bool:
    """Whether the cause lies outside almflow, so that a traceback would not help."""
    return isinstance(error, OSError | KeyboardInterrupt) or is_full_disk(error)


def describe(error: BaseException) -> str:
    """The cause of a failure, as the run's record keeps it."""
    if not isinstance(error, Exception):  # Ctrl-C, or the signal with which Prefect cancels a run
        return INTERRUPTED
    if is_full_disk(error):
        return f"The disk is full. {error}"[:MAX_CAUSE]
    return (str(error) if isinstance(error, USER_ERRORS) else f"{type(error).__name__}: {error}")[:MAX_CAUSE]
