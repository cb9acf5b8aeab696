"""The codes of the findings that the source can make, as patterns. A code is what follows a severity."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def codes_in_source():
    codes = set()
    for file in (file for folder in ("flows", "transforms", "warehouse") for file in (ROOT / folder).rglob("*.py")):
        module = ast.parse(file.read_text(encoding="utf-8"))
        for node in ast.walk(module):
            codes.update(
                _in_function(node, [*module.body, *ast.walk(node)]) if isinstance(node, ast.FunctionDef) else ()
            )
    for file in (ROOT / "sql").rglob("*.sql"):
        codes.update(_in_sql(file.read_text(encoding="utf-8")))
    return codes


def _in_function(function, scope):
    for node in ast.walk(function):
        items = node.args if isinstance(node, ast.Call) else node.elts if isinstance(node, ast.Tuple) else []
        for severity, code, _ in zip(items, items[1:], items[2:], strict=False):
            first = severity.body if isinstance(severity, ast.IfExp) else severity
            if getattr(first, "value", None) in ("info", "warning"):
                found = list(_values(code, scope))
                assert found, f"write out the code in line {code.lineno} of {function.name}"
                yield from found


def _values(code, scope):
    """A code in a variable was assigned to it, or is a key of a dictionary in the same function."""
    if isinstance(code, ast.Constant | ast.JoinedStr):
        parts = getattr(code, "values", [code])
        yield "".join(part.value if isinstance(part, ast.Constant) else r"\w+" for part in parts)
    elif isinstance(code, ast.IfExp):
        yield from (*_values(code.body, scope), *_values(code.orelse, scope))
    elif isinstance(code, ast.Name):
        assigned = [n.value for n in scope if isinstance(n, ast.Assign) and ast.unparse(n.targets[0]) == code.id]
        for value in assigned or [key for node in scope if isinstance(node, ast.Dict) for key in node.keys]:
            yield from () if isinstance(value, ast.Name) else _values(value, scope)


def _in_sql(text):
    """Where a column gives the code, every name with an underscore that a CASE in the file gives is one."""
    for literal, case in re.findall(r"(?s)'(?:info|warning)'(?: as \w+)?,\s*(?:'(\w+)'|(case\b.*?\bend)|\w)", text):
        yield from [literal] if literal else re.findall(r"(?:then|else)\s+'([a-z]+(?:_[a-z]+)+)'", case or text)
