"""The ratchet on tangled functions turns one way only."""

import pytest

from tools.complexity import complaints, tangled


def with_branches(count, indent=""):
    """A function's complexity is one more than its branches."""
    lines = ["def f(x):", *(f"    if x == {n}: return" for n in range(count))]
    return "".join(f"{indent}{line}\n" for line in lines)


def test_functions_methods_and_closures_are_tangled_from_sixteen(tmp_path):
    (tmp_path / "reports").mkdir()
    sources = {
        "plain": with_branches(14),
        "function": with_branches(15),
        "method": "class A:\n" + with_branches(16, "    "),
        "closure": "def outer():\n" + with_branches(17, "    "),
    }
    for name, source in sources.items():
        (tmp_path / f"reports/{name}.py").write_text(source)
    assert tangled(tmp_path) == {
        "reports/function.py:f": 16,
        "reports/method.py:A.f": 17,
        "reports/closure.py:outer.f": 18,
    }


@pytest.mark.parametrize(
    ("today", "listed", "complaint"),
    [
        ({"a.py:old": 20}, {"a.py:old": 20}, None),
        ({"b.py:old": 18}, {"b.py:old": 18}, None),
        ({"a.py:new": 16}, {}, "may have 15"),
        ({"a.py:old": 21}, {"a.py:old": 20}, "may have 20"),
        ({"a.py:old": 18}, {"a.py:old": 20}, "is down to 18"),
        ({}, {"a.py:old": 20}, "Take it off"),
        ({"a.py:new": 16}, {"a.py:new": 16}, "may only shrink"),
        ({"a.py:old": 21}, {"a.py:old": 21}, "may only shrink"),
    ],
)
def test_the_list_may_only_shrink(today, listed, complaint):
    found = list(complaints(today, listed, first={"a.py:old": 20}))
    assert [complaint in each for each in found] == ([True] if complaint else [])
