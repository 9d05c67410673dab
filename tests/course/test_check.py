import math

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import qtlib as qt
from qtlib.course import checking, keys

lam, mu = sp.symbols("lambda mu", positive=True)


def wait(a, b):
    return a / b / (b - a)


def crash(*_):
    raise KeyError("<b>oops")


def unwritten(*_):
    raise NotImplementedError


@pytest.fixture(autouse=True, scope="module")
def a_set():
    mistakes = {"That is the response.": lambda a, b: 1 / (b - a)}
    qt.answer_key("X.1", wait, right=wait, cases=[(3, 5), (1, 4)], mistakes=mistakes)
    qt.answer_key(
        "X.2", lam / mu, right=lam / mu, cases=[{lam: 3, mu: 5}], mistakes={"Upside down.": mu / lam}
    )
    qt.answer_key("X.3", 0.75, right=0.75)
    claims = {"a": True, "b": False}
    qt.answer_key("X.4", claims, right=claims, mistakes={"About a.": {"a": False}})
    qt.answer_key("X.5", [1, 0], right=[1, 0])


@pytest.mark.parametrize(
    ("problem", "answer"),
    [
        ("X.1", lambda a, b: qt.MM1(a, b).mean_wait),
        ("X.1", lambda a, b: sp.Rational(a, b * (b - a))),
        ("X.2", 1 - (mu - lam) / mu),
        ("X.2", sp.Symbol("lambda") / sp.Symbol("mu", real=True)),
        ("X.2", sp.Eq(sp.Symbol("rho"), lam / mu)),
        ("X.3", sp.Rational(3, 4)),
        ("X.3", np.array(0.75001)),
        ("X.3", qt.Estimate(0.75, 0.7, 0.8)),
        ("X.4", {"b": np.False_, "a": "true"}),
        ("X.4", {"a": 1, "b": 0}),
        ("X.5", (1.0, 1e-17)),
        ("X.5", sp.Matrix([1, 0])),
        ("X.5", pd.Series([1, 0], index=[5, 6])),
    ],
)
def test_any_equivalent_form_is_right(problem, answer):
    assert qt.check(problem, answer).status == "right"


@pytest.mark.parametrize(
    ("problem", "answer"),
    [
        ("X.1", ...),
        ("X.1", lambda a, b: None),
        ("X.1", unwritten),
        ("X.2", None),
        ("X.4", {"a": ..., "b": ...}),
    ],
)
def test_a_blank_is_not_attempted(problem, answer):
    feedback = qt.check(problem, answer)
    assert feedback.status == "not attempted" and not feedback


@pytest.mark.parametrize(
    ("problem", "answer", "message"),
    [
        ("X.1", lambda a, b: 1 / (b - a), "That is the response."),
        ("X.1", lambda a, b: 0.3, "With the arguments (1, 4) it gives 0.3."),
        ("X.1", 0.3, "asks for a function"),
        ("X.1", crash, "raised KeyError"),
        ("X.2", mu / lam, "Upside down."),
        ("X.2", sp.Symbol("rho"), "holds rho; it should hold only lambda, mu"),
        ("X.2", "lambda/mu", "asks for a SymPy expression"),
        ("X.2", lam / (mu - 5), "A real number was expected"),
        ("X.3", np.ndarray, "cannot be read: TypeError"),
        ("X.3", 0.74, "close"),
        ("X.3", math.nan, "hint"),
        ("X.3", [0.75], "One number"),
        ("X.4", {"a": False, "b": True}, "About a.\nLook again at: a, b."),
        ("X.4", {"a": True, "b": True}, "Look again at: b."),
        ("X.4", {"a": True, "b": ...}, "Still to answer: b."),
        ("X.5", [1, 0, 0], "A list of 2 values"),
    ],
)
def test_a_wrong_answer_gets_help(problem, answer, message):
    feedback = qt.check(problem, answer)
    assert feedback.status == "wrong" and message in repr(feedback)
    assert "<b>" not in feedback._repr_html_()


@given(
    st.recursive(
        st.none()
        | st.booleans()
        | st.floats()
        | st.text()
        | st.binary()
        | st.complex_numbers()
        | st.just(object()),
        lambda inner: (
            st.lists(inner) | st.dictionaries(st.text(), inner) | st.frozensets(st.none() | st.integers())
        ),
    )
)
def test_no_answer_causes_a_traceback(answer):
    for problem in ("X.1", "X.2", "X.4"):
        assert not qt.check(problem, answer)
        assert not qt.check(problem, lambda *_: answer)


def test_hidden_cases_catch_what_the_visible_ones_let_through():
    with pytest.raises(AssertionError, match="not in the hidden ones"):
        qt.answer_key("X.6", lambda a, b: 0.3, right=wait, cases=[(3, 5)], hidden_cases=[(1, 4)])
    assert keys.unpack(checking.packed_keys())["X.6"].cases == [[3, 5]]


def test_an_answer_cannot_spoil_the_cases():
    qt.answer_key("X.6", np.sum, right=np.sum, cases=[(np.array([1.0, 2.0]),)])
    assert not qt.check("X.6", lambda values: values.fill(0) or 0)
    assert qt.check("X.6", lambda values: values.sum())


def test_a_mistake_that_the_cases_cannot_see_is_the_authors_error():
    with pytest.raises(ValueError, match="cannot tell the right answer from: Swapped"):
        qt.answer_key(
            "X.6", lam / mu, right=lam / mu, cases=[{lam: 1, mu: 1}], mistakes={"Swapped": mu / lam}
        )


def test_shipped_problems_work_without_their_notebook():
    assert qt.check("3.5", lambda i, j: max(math.comb(i + j, j) - math.comb(i + j, i + 1), 0))
    with pytest.raises(ValueError, match=r"no problem '3\.99'"):
        qt.check("3.99", 1)


def test_keys_in_format_1_stay_readable():
    qt.check.load(
        "1:eNodi9EKAiEQRX9F5nmRsaCHnvuJEBGzCWQ3DZ2FDfHfG3u793BOh7s2cFUd1pSfMuC158ipZFgUxNCoCbS2g/eh"
        "1vD1fn6jcVEnjW44Jx4dH4pMs7cXoYLeqXFY/3WHW9kfG6nEehrn2YnCZaMaciSBqBHRjPEDMHsq8A=="
    )
    assert [qt.check("Y.1", answer).status for answer in (lambda a: 2 * a.sum(), np.sum)] == [
        "right",
        "wrong",
    ]
    assert "Double it." in repr(qt.check("Y.1", np.sum))
    with pytest.raises(ValueError, match="damaged"):
        qt.check.load("1:AAAA")
    with pytest.raises(ValueError, match="newer qtlib"):
        qt.check.load("2:AAAA")
