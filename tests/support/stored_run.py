"""A small published run, kept so that later versions must open it. `make fixture` stores one for this version."""

import tarfile
import tempfile
from importlib.metadata import version
from pathlib import Path

from support.book import Book
from support.data import DATA

STORED = DATA / "stored_runs"

SETTINGS = """
    [claims]
    payment_timing = "year_end"

    [life]
    zzr_reference_rate = 0.0157

    [[scenarios]]
    name = "low_rates_long_lives"
    spot_shift = -0.01
    mortality_factor = 0.8
"""
INPUTS = {
    "curves": "curve,maturity,rate\nEUR,1,0.03\n",
    "cashflows": "position,side,time,amount\nloan,asset,2,106090\n",
    "bonds": "bond_id,nominal,maturity_date,coupon\nbond,50000,2030-12-31,0.03\n",
    "triangles": "origin,development,paid\n2023,1,100\n2023,2,150\n2023,3,165\n2024,1,200\n2024,2,300\n2025,1,400\n",
    "tables": "table,sex,age,rate\n" + "".join(f"synthetic,F,{age},0.01\n" for age in range(30, 71)),
    "policies": (
        "contract_id,entry_age,sex,start_date,table,technical_rate,term_years,death_benefit,maturity_benefit\n"
        "007,40,F,2015-07-01,synthetic,0.0225,25,100000,100000\n"
    ),
}


def unpack(archive, folder):
    """The book with its stored run, and without a catalog."""
    with tarfile.open(archive) as tar:
        tar.extractall(folder, filter="data")
    return Book(folder)


def store():
    """Run the book and keep it, without the catalog, which names its folder, or the report, which is large."""

    def anonymous(member):
        if member.name.endswith("report.html"):
            return None
        return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)

    STORED.mkdir(exist_ok=True)
    archive = STORED / f"{version('almflow')}.tar.xz"
    with tempfile.TemporaryDirectory() as folder:
        book = Book(folder).write(SETTINGS, **INPUTS).run()
        with tarfile.open(archive, "w:xz") as tar:
            for path in (*sorted(book.path.glob("*.*")), book.path / "out/runs"):
                tar.add(path, path.relative_to(folder), filter=anonymous)
        for file in Path(folder, "out/runs").rglob("*.*"):
            assert folder.encode() not in file.read_bytes(), f"{file} names the folder that it was made in"
    print(archive)


if __name__ == "__main__":
    store()
