"""Zip archives of input files."""

import zipfile
import zlib
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath

from almflow.warehouse.errors import InputError, suggestion
from almflow.warehouse.readers.text import MAX_UNPACKED_BYTES, first_bytes

ZIP = b"PK\x03\x04"

_DOCUMENT_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
"""Workbooks are zip files too, and have one of these."""
_CHUNK = 2**20


def members(path: Path, pattern: str | None) -> list[str] | None:
    """The files in an archive that a glob matches, or all of them. None for a file that is no archive."""
    if not first_bytes(path).startswith((ZIP, b"PK\x05\x06")):
        if pattern:
            raise InputError(f"it is not a zip archive, so it cannot hold {pattern}.")
        return None
    try:
        with zipfile.ZipFile(path) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
    except (zipfile.BadZipFile, ValueError) as error:
        raise InputError(
            f"the {'zip archive' if path.suffix.lower() == '.zip' else 'workbook'} is truncated or damaged ({error})."
        ) from None
    names = sorted(entry.filename for entry in entries)
    if not _DOCUMENT_PARTS.isdisjoint(names):
        return None
    if len(set(names)) < len(names):
        raise InputError("it holds two files of one name. Pack it again with each file once.")
    if sum(entry.file_size for entry in entries) > MAX_UNPACKED_BYTES:
        raise InputError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 30} GiB. Split it.")
    # macOS, Excel and Parquet writers add files of their own.
    names = [name for name in names if not any(_is_clutter(part) for part in PurePosixPath(name).parts)]
    if chosen := [name for name in names if not pattern or _matches(name, pattern)]:
        return chosen
    raise InputError(f"it holds no file{f' {pattern}. {suggestion(pattern, names)}' if pattern else '.'}")


def extract(path: Path, member: str, target: Path) -> Path:
    """Unpack one member. Its name never decides where it goes."""
    try:
        with zipfile.ZipFile(path) as archive, archive.open(member) as packed, target.open("wb") as plain:
            while chunk := packed.read(_CHUNK):
                plain.write(chunk)
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise InputError(f"the zip archive is truncated or damaged ({error}).") from None
    except RuntimeError:
        raise InputError("it has a password or an unusual compression. Pack it as a plain zip archive.") from None
    return target


def _is_clutter(part: str) -> bool:
    return part != ".." and part.startswith((".", "~$", "__MACOSX", "_SUCCESS", "_metadata", "_common_metadata"))


def _matches(name: str, pattern: str) -> bool:
    """A star also reaches into folders, and a folder's name stands for its files."""
    globs = (pattern, pattern.replace("**/", ""), f"{pattern.rstrip('/')}/*")
    return name == pattern or any(fnmatchcase(name, glob) for glob in globs)
