"""Writes the tables that have many rows for each contract as Parquet, straight from their memory.

polars and pyarrow look at every value on its way to the file, which takes a third as long as valuing the contracts.
These tables need none of that: they have no empty cells, their names come as dictionaries, many of their columns are
all zeros, and most others cannot be compressed. What is written is the plainest Parquet there is: required columns,
version 1 pages, the encodings PLAIN and RLE_DICTIONARY, and Snappy. The field numbers are those of ``parquet.thrift``.
"""

from collections.abc import Iterable
from typing import BinaryIO, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from almflow.warehouse.schema.table import Column, ColumnType, Table

_MAGIC = b"PAR1"
_PHYSICAL: dict[ColumnType, int] = {"integer": 1, "number": 5, "text": 6}
_ARROW: dict[ColumnType, pa.DataType] = {
    "integer": pa.int32(),
    "number": pa.float64(),
    "text": pa.dictionary(pa.int32(), pa.large_string()),
}
_REQUIRED, _UTF8 = 0, 0
_UNCOMPRESSED, _SNAPPY = 0, 1
_PLAIN, _RLE, _RLE_DICTIONARY = 0, 3, 8
_DATA_PAGE, _DICTIONARY_PAGE = 0, 2
_PAGE_ROWS = 2**17
_Bytes = NDArray[np.generic]
_Counted = tuple[int, _Bytes]
"""So many values, encoded."""


class _Long(int):
    """A field of 64 bits. A plain ``int`` has 32."""


_Value: TypeAlias = "int | str | list[_Value] | dict[int, _Value]"
_Struct: TypeAlias = "dict[int, _Value]"


def write_long_table(file: BinaryIO, table: Table, pieces: Iterable[pa.Table]) -> None:
    """Write each piece as a row group. Its texts are dictionary arrays, and a column of numbers that it lacks is 0.

    NaN and infinity are refused.
    """
    file.write(_MAGIC)
    groups: list[_Value] = []
    rows = 0
    for piece in pieces:
        start, rows = file.tell(), rows + piece.num_rows
        chunks: list[_Value] = [_write_column(file, table, column, piece) for column in table.columns]
        groups.append({1: chunks, 2: _Long(file.tell() - start), 3: _Long(piece.num_rows)})
    schema: list[_Value] = [{4: "schema", 5: len(table.columns)}]
    for column in table.columns:
        element: _Struct = {1: _PHYSICAL[column.type], 3: _REQUIRED, 4: column.name}
        schema.append(element | {6: _UTF8} if column.type == "text" else element)
    footer = _thrift({1: 1, 2: schema, 3: _Long(rows), 4: groups, 6: "almflow"})
    file.write(footer + len(footer).to_bytes(4, "little") + _MAGIC)


def _write_column(file: BinaryIO, table: Table, column: Column, piece: pa.Table) -> _Struct:
    dictionary, pages, compress = _encoded(table, column, piece)
    start, size, encoding = file.tell(), 0, _PLAIN if dictionary is None else _RLE_DICTIONARY

    def write_page(kind: int, details: _Struct, content: _Bytes) -> int:
        packed = pa.Codec("snappy").compress(content.data) if compress else content.data
        header = _thrift({1: kind, 2: content.nbytes, 3: memoryview(packed).nbytes, **details})
        file.write(header)
        file.write(packed)
        return len(header) + content.nbytes

    if dictionary is not None:
        size += write_page(_DICTIONARY_PAGE, {7: {1: dictionary[0], 2: _PLAIN}}, dictionary[1])
    first_data = file.tell()
    for rows, content in pages:
        size += write_page(_DATA_PAGE, {5: {1: rows, 2: encoding, 3: _RLE, 4: _RLE}}, content)
    metadata: _Struct = {
        1: _PHYSICAL[column.type],
        2: [_PLAIN] if dictionary is None else [_PLAIN, _RLE_DICTIONARY],
        3: [column.name],
        4: _SNAPPY if compress else _UNCOMPRESSED,
        5: _Long(piece.num_rows),
        6: _Long(size),
        7: _Long(file.tell() - start),
        9: _Long(first_data),
    }
    return {2: _Long(0), 3: metadata if dictionary is None else metadata | {11: _Long(start)}}


def _encoded(table: Table, column: Column, piece: pa.Table) -> tuple[_Counted | None, list[_Counted], bool]:
    """A column's dictionary if it has one, its pages, and whether they are worth compressing."""
    if column.type == "number" and column.name not in piece.column_names:
        one_run = b"\1" + _varint(piece.num_rows << 1) + b"\0"  # places of one bit, all of which are 0
        return (1, np.zeros(1)), [(piece.num_rows, np.frombuffer(one_run, np.uint8))], False
    (values,) = piece[column.name].chunks
    if values.type != _ARROW[column.type] or values.null_count:
        raise TypeError(f"{table.name}.{column.name} must be {_ARROW[column.type]} without empty cells.")
    numbers = np.from_dlpack(values.indices if column.type == "text" else values)
    pages = [numbers[first : first + _PAGE_ROWS] for first in range(0, len(numbers), _PAGE_ROWS)]
    if column.type == "text":
        names = len(values.dictionary)
        return (names, _texts(values.dictionary)), [(len(page), _places(page, names)) for page in pages], True
    if not np.isfinite(numbers.sum()):
        raise ArithmeticError(f"{table.name}.{column.name} is not finite.")
    # Snappy gains on amounts only where many are 0, which a sample shows.
    compress = column.type == "integer" or np.mean(numbers[::101] == 0) > 0.2
    return None, [(len(page), page) for page in pages], bool(compress)


def _texts(texts: pa.Array) -> NDArray[np.uint8]:
    """Each text's length in four bytes, and then its bytes."""
    _, offsets, data = texts.buffers()
    ends = np.frombuffer(offsets, np.int64)[texts.offset : texts.offset + len(texts) + 1]
    lengths, letters = np.diff(ends).astype("<u4"), np.frombuffer(data, np.uint8)[ends[0] : ends[-1]]
    heads = lengths.view(np.uint8).reshape(-1, 4)
    if (lengths == lengths[0]).all():
        return np.hstack([heads, letters.reshape(len(texts), lengths[0])]).ravel()
    return np.insert(letters, np.repeat(ends[:-1] - ends[0], 4), heads.ravel())


def _places(places: NDArray[np.generic], names: int) -> NDArray[np.uint8]:
    """Places in a dictionary: their width in bits, and then one run of them, padded to a multiple of eight."""
    width, groups = np.min_scalar_type(names).itemsize, -(-len(places) // 8)
    head = bytes([8 * width]) + _varint(groups << 1 | 1)
    content = np.zeros(len(head) + 8 * groups * width, np.uint8)
    content[: len(head)] = list(head)
    content[len(head) :].view(f"<u{width}")[: len(places)] = places
    return content


def _thrift(value: _Value) -> bytes:
    """A value in Thrift's compact protocol. A structure is a dictionary by field number, in ascending order."""
    if isinstance(value, int):
        return _varint(value << 1)
    if isinstance(value, str):
        return _varint(len(value.encode())) + value.encode()
    if isinstance(value, list):
        kind = _kind(value[0] if value else {})
        head = bytes([len(value) << 4 | kind]) if len(value) < 15 else bytes([0xF0 | kind]) + _varint(len(value))
        return head + b"".join(map(_thrift, value))
    steps = (number - before for number, before in zip(value, (0, *value), strict=False))
    return (
        b"".join(bytes([step << 4 | _kind(v)]) + _thrift(v) for step, v in zip(steps, value.values(), strict=True))
        + b"\0"
    )


def _kind(value: _Value) -> int:
    return {int: 5, _Long: 6, str: 8, list: 9, dict: 12}[type(value)]


def _varint(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)
