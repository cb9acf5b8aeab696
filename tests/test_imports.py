"""Imports run one way: flows -> warehouse -> sql, and flows -> transforms."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
MAY_IMPORT = {
    "flows": {"flows", "warehouse", "sql", "transforms"},
    "warehouse": {"warehouse", "sql"},
    "sql": {"sql"},
    "transforms": {"transforms"},
}
ORCHESTRATION = {"prefect", "prefect_dask", "dask", "distributed"}
OUTSIDE_WORLD = {"duckdb", "glob", "io", "os", "pathlib", "shutil", "socket", "subprocess", "tempfile", "time"}
CLOCKS_AND_FILES = ("open", "today", "now", "read_csv", "read_parquet", "scan_csv", "scan_parquet", "write_parquet")


def violations(path, source):
    layer = path.parts[0]
    for node in ast.walk(ast.parse(source)):
        modules = []
        if isinstance(node, ast.Import):
            modules = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            package = ("almflow", *path.parts)[: -node.level] if node.level else ()
            modules = [".".join(filter(None, (*package, node.module, alias.name))) for alias in node.names]
        elif isinstance(node, ast.Call) and layer == "transforms":
            called = getattr(node.func, "attr", None) or getattr(node.func, "id", None)
            if called in CLOCKS_AND_FILES:
                yield f"{path}:{node.lineno} calls {called}"
        for module in modules:
            top, *below = module.split(".")
            if (
                top in MAY_IMPORT  # a bare `import transforms` loads a second copy
                or (top == "almflow" and below and below[0] not in MAY_IMPORT[layer])
                or (top in ORCHESTRATION and path.parts[:2] != ("flows", "tracking"))
                or (top in OUTSIDE_WORLD and layer == "transforms")
            ):
                yield f"{path}:{node.lineno} imports {module}"


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_run_one_way(layer):
    files = sorted((ROOT / layer).rglob("*.py"))
    assert files
    assert [v for file in files for v in violations(file.relative_to(ROOT), file.read_text(encoding="utf-8"))] == []


@pytest.mark.parametrize(
    ("path", "source"),
    [
        ("warehouse/a.py", "from almflow.transforms import errors"),
        ("warehouse/a.py", "from ..flows import cli"),
        ("sql/a.py", "from almflow import warehouse"),
        ("flows/steps/a.py", "def step():\n    import prefect"),
        ("flows/a.py", "import transforms"),
        ("transforms/a.py", "import duckdb"),
        ("transforms/a.py", "date.today()"),
    ],
)
def test_a_wrong_direction_is_found(path, source):
    assert len(list(violations(Path(path), source))) == 1


@pytest.mark.parametrize(
    ("modules", "unwanted"),
    [
        ("almflow.flows.cli", "duckdb numpy polars pydantic"),
        ("almflow.flows.cli.commands, almflow.warehouse.query", "numpy polars pyarrow pydantic"),
        ("almflow.flows.job, almflow.flows.api", "pandas prefect scipy.optimize"),
    ],
)
def test_commands_import_only_what_they_need(modules, unwanted):
    code = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert set(unwanted.split()).isdisjoint(loaded)
