"""Every released version's runs stay readable, and serve as the previous night."""

from importlib.metadata import version

import pytest

from support.stored_run import STORED, unpack


def test_this_version_has_a_stored_run():
    assert (STORED / f"{version('almflow')}.tar.xz").exists(), "run `make fixture`"


@pytest.mark.parametrize("archive", sorted(STORED.glob("*.tar.xz")), ids=lambda archive: archive.name)
def test_a_stored_run_opens_and_the_next_night_builds_on_it(archive, tmp_path):
    book = unpack(archive, tmp_path)
    assert book.value("select present_value from positions where position = 'loan'") == pytest.approx(106090 / 1.03**2)
    assert book.value("select reserve from claim_totals") == pytest.approx(300 * 0.1 + 400 * 0.65)
    assert book.cli("explain", "007").code == 0

    book.run("--date", "2026-01-02")
    assert book.value("select previous_run_id from runs") == "2025-12-31_000001"
    before, after = book.sql("select present_value from history.positions where kind = 'life' order by run_id")
    moved = book.value("select sum(amount) from movements where kind = 'life'")
    assert moved == pytest.approx(after["present_value"] - before["present_value"], abs=0.01)
