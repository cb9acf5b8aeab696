"""From a file's bytes to plain UTF-8 lines: gzip, encodings, line ends and the limit on a line's length."""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from almflow.warehouse.errors import InputError

MAX_LINE_BYTES = 2**20
MAX_UNPACKED_BYTES = 32 * 2**30

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_UTF8_LETTER = re.compile(rb"\xc3[\x9f-\xbf]|\xe2\x82\xac")
_END_OF_FILE_MARK = "\x1a"


@dataclass(frozen=True)
class Text:
    """A file in UTF-8 whose lines all end in the same way."""

    path: Path
    lines: int
    """How many there are, up to the last one that is not empty."""
    finished: bool
    """Whether the last line has its line end."""
    commas: int
    encoding: str = "utf-8"
    """That of the original."""
    guessed: bool = False
    """Whether it was taken for Windows-1252 only because it is not UTF-8."""


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes give away: by a byte-order mark, or by the zeros of UTF-16."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[0:400:2].count(0), start[1:400:2].count(0)
    if abs(even - odd) > len(start[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def first_bytes(path: Path) -> bytes:
    """Enough of a file to tell its kind."""
    with path.open("rb") as file:
        return file.read(4096)


def unpack(path: Path, target: Path) -> Path:
    """The content of a gzip file."""
    is_text = True
    try:
        with gzip.open(path) as packed, target.open("wb") as plain:
            while chunk := packed.read(MAX_LINE_BYTES):
                is_text = is_text if plain.tell() else not chunk.startswith((b"PAR1", b"PK", b"<"))
                if is_text and len(chunk) == MAX_LINE_BYTES and b"\n" not in chunk and b"\r" not in chunk:
                    raise InputError(f"it has a line longer than the limit of {MAX_LINE_BYTES:,} bytes.")
                plain.write(chunk)
                if plain.tell() > MAX_UNPACKED_BYTES:
                    raise InputError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 30} GiB.")
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"the gzip file is truncated or damaged ({error}).") from None
    return target


def plain_text(path: Path, encoding: str | None, target: Path) -> Text:
    """The file itself if it is plain UTF-8 already, else a converted copy at ``target``."""
    encoding = marked_encoding(first_bytes(path)) or encoding
    if codecs.lookup(encoding or "utf-8").name.startswith("utf-8"):
        try:
            text, regular = _survey(path)
            return text if regular else _survey(_convert(path, "utf-8", target))[0]
        except UnicodeDecodeError:
            if encoding is None and any(_UTF8_LETTER.search(chunk) for chunk in _chunks(path)):
                encoding = "utf-8"  # UTF-8 with damage, or two encodings in one file: to be refused below
    text, _ = _survey(_convert(path, encoding or "cp1252", target))
    return replace(text, encoding=encoding or "cp1252", guessed=encoding is None)


def _chunks(path: Path) -> Iterator[bytes]:
    """The file in pieces that never split a CR LF."""
    with path.open("rb") as file:
        while chunk := file.read(MAX_LINE_BYTES):
            yield chunk + file.read(1) if chunk.endswith(b"\r") else chunk


def _survey(path: Path) -> tuple[Text, bool]:
    """Count the lines of a UTF-8 file, and say whether it can be read as it is."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    feeds = returns = commas = trailing = open_line = 0
    regular, last = True, b""
    for chunk in _chunks(path):
        if not chunk.isascii() or decoder.getstate()[0]:
            decoder.decode(chunk)
        if b"\0" in chunk:
            line = feeds + chunk.count(b"\n", 0, chunk.index(b"\0")) + 1
            raise InputError(f"line {line} has zero bytes: the file is damaged, or not CSV, Parquet, xlsx or XTbML.")
        if b"\r" in chunk:
            pairs = chunk.count(b"\r\n")
            regular &= pairs == chunk.count(b"\r")
            returns += pairs
        first = chunk.find(b"\n")
        if regular and open_line + (len(chunk) if first < 0 else first) > MAX_LINE_BYTES:
            raise InputError(f"line {feeds + 1} is longer than the limit of {MAX_LINE_BYTES:,} bytes.")
        open_line = open_line + len(chunk) if first < 0 else len(chunk) - chunk.rfind(b"\n") - 1
        feeds += chunk.count(b"\n")
        commas += chunk.count(b",")
        content = len(chunk.rstrip(b"\r\n"))
        trailing = chunk.count(b"\n", content) + (0 if content else trailing)
        last = chunk
    decoder.decode(b"", final=True)
    regular &= returns in (0, feeds) and not last.endswith(_END_OF_FILE_MARK.encode())
    return Text(path, feeds - trailing + 1, finished=trailing > 0, commas=commas), regular


def _convert(path: Path, encoding: str, target: Path) -> Path:
    try:
        with path.open(encoding=encoding) as source, target.open("w", encoding="utf-8", newline="\n") as plain:
            while chunk := source.read(MAX_LINE_BYTES):
                plain.write(chunk.rstrip(_END_OF_FILE_MARK))
    except UnicodeError:
        raise InputError(
            f"line {_first_undecodable_line(path, encoding)} is not valid {encoding}. "
            'Save the file as UTF-8, or name its encoding, as in encoding = "cp1250".'
        ) from None
    return target


def _first_undecodable_line(path: Path, encoding: str) -> int:
    line = 1
    try:
        with path.open(encoding=encoding, errors="replace") as source:
            while chunk := source.read(MAX_LINE_BYTES):
                good, bad, _ = chunk.partition("\ufffd")
                line += good.count("\n")
                if bad:
                    break
    except UnicodeError:  # UTF-16 without its mark fails before any line
        pass
    return line
