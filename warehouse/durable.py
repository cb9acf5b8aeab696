"""File operations whose order survives a power cut."""

import os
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
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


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
