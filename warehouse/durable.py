"""File operations whose order survives a power cut."""

import errno
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

SYNC_THREADS = 8
"""A journalling file system commits concurrent requests together."""


def sync(path: Path) -> None:
    """Put a file, or a folder's list of names, on the disk."""
    if os.name == "nt" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        _flush(descriptor)
    finally:
        os.close(descriptor)


def _flush(descriptor: int) -> None:
    """On macOS, fsync leaves the data in the drive's own cache. Some file systems there offer nothing better."""
    if sys.platform == "darwin":
        import fcntl

        try:
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
        except OSError as error:
            if error.errno not in (errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL, errno.ENOTTY):
                raise
        else:
            return
    os.fsync(descriptor)


def sync_tree(folder: Path) -> None:
    """Put a folder and all that it holds on the disk."""
    with ThreadPoolExecutor(SYNC_THREADS) as pool:
        list(pool.map(sync, [*folder.rglob("*"), folder]))


def move(source: Path, target: Path) -> None:
    """Rename in one step, replacing a file, and put the new name on the disk."""
    source.replace(target)
    sync(target.parent)


def replace_file(target: Path, content: bytes, staging: Path) -> None:
    """Give a file new content in one step, by way of a folder on the same disk."""
    draft = staging / target.name
    draft.write_bytes(content)
    sync(draft)
    move(draft, target)
