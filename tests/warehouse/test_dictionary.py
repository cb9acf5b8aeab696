from pathlib import Path

from almflow.warehouse.dictionary import dictionary
from almflow.warehouse.schema import INPUTS, OUTPUTS


def test_the_data_dictionary_is_current():
    page = Path(__file__).parents[2] / "docs/data-dictionary.md"
    assert page.read_text(encoding="utf-8") == dictionary(), "run `make docs`"


def test_declarations_are_complete():
    for table in (*INPUTS.values(), *OUTPUTS.values()):
        names = [column.name for column in table.stored_columns]
        assert len(set(names)) == len(names), table.name
        assert set(table.key) <= set(names), table.name
        assert table.description and all(column.description for column in table.columns), table.name
        assert "filename" not in names, "the catalog's views need this name"
