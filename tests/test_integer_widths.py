"""numpy 1 on Windows makes 32-bit integers unless it is told otherwise. This imitates it."""

import ast
import functools
import sys

import numpy as np
import pytest
from helpers import DATA, ROOT

import stimtwist

MAKERS = ("arange", "array", "asarray", "full")


@pytest.fixture
def narrow_integers(monkeypatch):
    def narrowed(make):
        @functools.wraps(make)
        def narrow(*args, **keywords):
            result = make(*args, **keywords)
            caller = sys._getframe(1).f_globals["__name__"]
            typed = keywords.get("dtype") or any(isinstance(a, type | np.ndarray) for a in args)
            if typed or not caller.startswith("stimtwist") or result.dtype != np.int64:
                return result
            return result.astype(np.int32) if np.all(abs(result) < 2**31) else result

        return narrow

    for name in MAKERS:
        monkeypatch.setattr(np, name, narrowed(getattr(np, name)))
    monkeypatch.setattr("stimtwist.support.jit._forced", False)


@pytest.mark.parametrize(
    ("name", "group"), [("rm15_t", {8: 1}), ("rm31_sqrt_t", {16: 1}), ("cube_832_t", {2: 7})]
)
def test_groups_do_not_depend_on_the_default_integer(narrow_integers, name, group):
    code = stimtwist.Code.from_file(DATA / f"codes/{name}.json")
    assert stimtwist.find(code, "SQRT_T" if "sqrt" in name else "T").logical_group == group


def test_no_array_asks_for_the_default_integer():
    for path in (ROOT / "src").rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(call, ast.Call) and isinstance(call.func, ast.Attribute):
                given = [ast.unparse(a) for a in [*call.args, *(k.value for k in call.keywords)]]
                is_numpy = call.func.attr == "astype" or ast.unparse(call.func.value) == "np"
                assert not (is_numpy and {"int", "np.int_"} & set(given)), (path.name, call.lineno)
