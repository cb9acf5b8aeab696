"""The compiled types of number, and where their machine code is kept."""

import os
import subprocess
import sys

import numpy as np
import pytest

from almflow.transforms.life.compiled import JETS, LANES, add, clip, kernel, line, load, store
from almflow.transforms.rates.jet import Jet


@kernel
def arithmetic(shocked, into):
    rate = line(0.3, clip(load(shocked, (0,)), 0.1, 0.9))
    store(into, (0,), (1.0 - rate) * rate * rate / (2.0 + rate))
    add(into, (0,), rate * 3.0)


def test_compiled_jets_follow_the_rules_of_plain_ones():
    shocked, into = np.linspace(0, 1, LANES)[None], np.zeros((1, *JETS))
    arithmetic(shocked, into)
    rate = Jet.line(np.full(LANES, 0.3), shocked[0].clip(0.1, 0.9))
    assert into[0] == pytest.approx(np.array(((1 - rate) * rate * rate / (rate + 2.0) + rate * 3.0).parts), rel=1e-14)


KERNEL = """
from almflow.transforms.life.compiled import kernel
from rule import rule

@kernel
def answer(number):
    return rule(number)
"""
RULE = "from almflow.transforms.life.compiled import formula\n\n@formula\ndef rule(number):\n    return number + {}\n"
CALL = """
from almflow.transforms.life.compiled.cache import machine_code
from package import answer
print(answer(1), sum(machine_code(answer.__wrapped__, (1,)).stats.cache_hits.values()))
"""


def test_machine_code_outlives_the_process_also_where_the_package_is_read_only(tmp_path):
    (tmp_path / "package.py").write_text(KERNEL)
    (tmp_path / "__pycache__").touch()  # in the way of the folder, which stops even root

    def call(addition, cache):
        (tmp_path / "rule.py").write_text(RULE.format(addition))
        env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
        env |= {"XDG_CACHE_HOME": str(tmp_path / cache), "HOME": str(tmp_path / cache)}
        done = subprocess.run([sys.executable, "-c", CALL], cwd=tmp_path, env=env, capture_output=True, text=True)
        return done.stdout.split(), "NUMBA_CACHE_DIR" in done.stderr

    assert call(1, "home") == (["2", "0"], False)
    assert call(1, "home") == (["2", "1"], False)
    assert call(5, "home") == (["6", "0"], False)  # a formula in another file has changed
    assert call(5, "__pycache__") == (["6", "0"], True)  # nothing can be written at all


def test_a_book_without_policies_does_not_import_numba(book):
    book.write(curves="curve,maturity,rate\nEUR,1,0.02\n", holdings="position,kind,market_value\ncash,cash,1\n")
    code = "import sys; from almflow.flows import api; api.run(); print('numba' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], cwd=book.path, capture_output=True, text=True)
    assert done.stdout == "False\n", done.stderr
