"""In CI, a peer that is not installed fails its comparison."""

import os
import subprocess
import sys
from pathlib import Path


def test_only_a_file_that_may_not_be_shipped_lets_a_test_skip_in_ci(tmp_path):
    (tmp_path / "test_module.py").write_text("import pytest\npytest.importorskip('absent_peer')")
    (tmp_path / "test_functions.py").write_text(
        "import pytest\nfrom support.data import reference_file\n"
        "def test_peer(): pytest.importorskip('absent_peer')\ndef test_file(): reference_file('a.csv')"
    )
    env = {"CI": "true", "PYTHONPATH": str(Path(__file__).parent), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = [sys.executable, "-m", "pytest", "-q", "-p", "support.optional", "--continue-on-collection-errors"]
    env = os.environ | env | {"ALMFLOW_REFERENCE_DATA": ""}
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert "1 failed, 1 skipped, 1 error" in done.stdout, done.stdout
