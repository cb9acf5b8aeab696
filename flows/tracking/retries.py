"""Which failures are worth another try."""

import errno
import os

import duckdb
import polars as pl

RETRY_DELAYS = [2.0, 15.0, 60.0]
"""Seconds before each further try of a step."""

TRANSIENT = frozenset(
    getattr(errno, name)
    for name in (
        "EAGAIN",
        "EBUSY",
        "ECONNRESET",
        "EHOSTUNREACH",
        "EIO",
        "ENETDOWN",
        "ENETUNREACH",
        "ESTALE",
        "ETIMEDOUT",
    )
)
"""What a network share or a busy disk reports. A missing file, a denied access or a full disk does not pass."""


def is_transient(error: BaseException | None) -> bool:
    """Whether the error, or one that it was raised from, is a failure of I/O that may pass by itself."""
    if error is None:
        return False
    if isinstance(error, ConnectionError | TimeoutError):
        return True
    if isinstance(error, OSError) and error.errno is not None:
        return error.errno in TRANSIENT
    if isinstance(error, OSError | duckdb.IOException | pl.exceptions.ComputeError):  # These give only the text.
        return any(os.strerror(code) in str(error) for code in TRANSIENT)
    return is_transient(error.__cause__)
