import csv
import io
import json
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from almflow.flows.cli import formats
from almflow.warehouse.errors import InputError


def written(style, columns, rows):
    stream = io.StringIO(newline="")
    formats.write(columns, rows, style, stream)
    return stream.getvalue()


def csv_rows(columns, rows):
    return list(csv.reader(io.StringIO(written("csv", columns, rows), newline="")))


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t=1", "\r=1"])
def test_a_formula_stays_text_in_csv(text):
    assert csv_rows([text], [[text]]) == [[f"'{text}"], [f"'{text}"]]


def test_csv_leaves_numbers_and_plain_text_alone():
    row = [-1.5, -3, Decimal("-0.10"), "-007", 'a,"b"\nc', "a\r=1", None, True, date(2025, 12, 31), 0.1 + 0.2]
    expected = ["-1.5", "-3", "-0.10", "-007", 'a,"b"\nc', "a\r=1", "", "true", "2025-12-31", "0.30000000000000004"]
    assert csv_rows(list("abcdefghij"), [row])[1] == expected


@given(
    st.lists(
        st.tuples(
            st.text('a"\\\n\x00ü\U0001f600'),
            st.floats(allow_nan=False, allow_infinity=False) | st.integers() | st.none(),
        )
    )
)
def test_json_keeps_every_value(rows):
    assert json.loads(written("json", ["a", 'b"'], rows)) == [{"a": a, 'b"': b} for a, b in rows]


def test_json_is_strict_and_keeps_every_digit():
    row = [float("nan"), Decimal("12345678901234567890.12"), {"d": [date(2025, 1, 2)]}]
    assert written("json", list("abc"), [row]).split("\n")[1] == (
        '{"a": null, "b": 12345678901234567890.12, "c": {"d": ["2025-01-02"]}}'
    )


def test_json_refuses_to_lose_a_column():
    with pytest.raises(InputError, match="Two columns are named 'a'"):
        written("json", ["a", "a"], [[1, 2]])


def test_a_table_aligns_numbers_and_disarms_control_characters():
    rows = [["a\x1b[2J", 1234567.891, 0.0325, 2025], ["[b]", -0.5, None, 7]]
    assert written("table", ["name", "amount", "rate", "year"], rows).splitlines() == [
        "name            amount    rate  year",
        "--------  ------------  ------  ----",
        "a\\x1b[2J  1,234,567.89  0.0325  2025",
        "[b]              -0.50             7",
    ]


def test_a_small_figure_beside_a_large_one_does_not_read_as_zero():
    assert written("table", ["x"], [[1e6], [0.00004]]).split()[2:] == ["1,000,000.00", "4e-05"]


def test_a_table_says_when_it_is_cut_off():
    assert "There are more" not in written("table", ["n"], ([n] for n in range(formats.TABLE_ROWS)))
    assert "There are more" in written("table", ["n"], ([n] for n in range(formats.TABLE_ROWS + 1)))
