"""The demo book, put together from what each subject writes."""

import json
from datetime import date
from pathlib import Path

from almflow.flows.demo import assets, claims, life, market
from almflow.warehouse.errors import InputError

DEFAULT_DATE = date(2025, 12, 31)
HEADER = (
    "# A synthetic composite insurer, written by `almflow demo`, which replaces this file and its data each time.\n"
)
GATE = ("input_jump", "column_gone", "empty_files")
PUBLISH = f"""
[publish]                        # a run with one of these findings is not published
refuse_on = {json.dumps(GATE)}
"""


def write_demo(folder: Path, valuation_date: date, contracts: int, claim_count: int, seed: int) -> Path:
    """Write the input files and their configuration, whose path is returned. Published runs stay."""
    config = folder / "almflow.toml"
    _refuse_foreign(folder, config)
    folder.mkdir(parents=True, exist_ok=True)
    config.write_text(HEADER, encoding="utf-8")  # first, so that an interrupted demo is still known as one
    (folder / "data").mkdir(exist_ok=True)
    parts = [market.write(folder, valuation_date, 0, seed)]
    if claim_count:
        parts.append(claims.write(folder, valuation_date, claim_count, seed))
    if contracts:
        parts.append(life.write(folder, valuation_date, contracts, seed))
    parts.append(assets.write(folder, valuation_date, contracts, claim_count, seed))
    sections = [
        HEADER,
        f'valuation_date = {valuation_date}\ncurrency = "EUR"\noutput = "out"',
        "\n".join(["[inputs]", *(f"{name} = {json.dumps(path)}" for p in parts for name, path in p.inputs.items())]),
        PUBLISH,
        *(part.settings for part in parts if part.settings.strip()),
    ]
    config.write_text("\n\n".join(section.strip() for section in sections) + "\n", encoding="utf-8")
    return config


def _refuse_foreign(folder: Path, config: Path) -> None:
    if not folder.exists() or (folder.is_dir() and not any(folder.iterdir())):
        return
    if not (config.is_file() and HEADER.strip().encode() in config.read_bytes()):
        raise InputError(f"{folder} exists and is not a demo, so it is left alone. Name a new or empty folder.")
