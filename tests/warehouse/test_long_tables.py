"""Long tables are read back alike by polars, pyarrow and DuckDB."""

import duckdb
import numpy as np
import polars as pl
import pyarrow.parquet as pq
import pytest
from polars.testing import assert_frame_equal

from almflow.transforms.life.arrays import long_table, repeated
from almflow.warehouse.folder import RunFolder, polars_schema
from almflow.warehouse.schema.table import Column, Table

TABLE = Table(
    "long", "", (), (Column("name", "text", ""), Column("year", "integer", ""), Column("amount", "number", ""))
)


def read_by_all(folder):
    (file,) = folder.files(TABLE)
    return folder.read(TABLE), pl.DataFrame(pq.ParquetFile(file).read()), duckdb.read_parquet(str(file)).pl()


def piece(names, rows):
    random = np.random.default_rng(rows)
    texts = pl.Series(["unused", *(f"Müller {n}" * (n % 4) for n in range(names))])[1:]
    places = random.permutation(np.arange(rows, dtype=np.int32) % names)
    return long_table(name=repeated(texts, places), year=places - 7, amount=random.normal(size=rows))


@pytest.mark.parametrize(
    "sizes",
    [[], [(1, 1)], [(255, 999), (256, 1000), (257, 1001)], [(65_535, 65_535), (70_000, 300_001)], [(3, 9)] * 16],
    ids=["no rows", "one row", "a byte and more", "wide, with several pages", "many row groups"],
)
def test_every_reader_gets_the_rows_back(tmp_path, sizes):
    pieces, folder, schema = [piece(*size) for size in sizes], RunFolder(tmp_path), polars_schema(TABLE)
    folder.write_long(TABLE, pieces, "part")
    expected = pl.concat([pl.DataFrame(schema=schema), *(pl.DataFrame(each).cast(schema) for each in pieces)])
    for actual in read_by_all(folder):
        assert_frame_equal(actual, expected, check_exact=True)


@pytest.mark.parametrize("broken", [np.nan, np.inf])
def test_a_figure_that_is_not_finite_leaves_no_file(tmp_path, broken):
    rows = long_table(
        name=repeated(pl.Series(["a"]), np.zeros(1, np.int32)), year=np.ones(1, np.int32), amount=np.array([broken])
    )
    with pytest.raises(ArithmeticError, match=r"long\.amount is not finite"):
        RunFolder(tmp_path).write_long(TABLE, [piece(2, 5), rows], "part")
    assert RunFolder(tmp_path).files(TABLE) == []


def test_absent_and_sparse_amounts_are_zeros_that_take_little_room(tmp_path):
    names, years = repeated(pl.Series(["ab", "cd"]), np.arange(200_000, dtype=np.int32) % 2), np.ones(200_000, np.int32)
    sparse = np.where(np.arange(200_000) % 1000, 0, 1.5)
    folder = RunFolder(tmp_path)
    folder.write_long(
        TABLE, [long_table(name=names, year=years), long_table(name=names, year=years, amount=sparse)], "a"
    )
    for actual in read_by_all(folder):
        assert actual["name"].to_list() == ["ab", "cd"] * 200_000
        assert np.array_equal(actual["amount"], np.append(0 * sparse, sparse))
    assert folder.files(TABLE)[0].stat().st_size < sparse.nbytes / 5
