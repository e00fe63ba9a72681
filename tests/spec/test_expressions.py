import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sensa.errors import AttemptError
from sensa.runner.prepare.placeholders import fill
from sensa.spec.expressions import Expression, ExpressionError
from sensa.spec.placeholders import PlaceholderError, split_command, split_text

VALUES = {"a": 2.0, "flow rate": 3.0, "lambda": 0.5, "soil": "clay"}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a ** 3 - 1d1 / 4", 5.5),
        ("`flow rate` * lambda", 1.5),
        ("max(a, 1, 5) + sin(pi / 2)", 6),
        ("10 if soil == 'clay' and 1 < a <= 2 else 0", 10),
        ("9 ** 9 ** 9 ** 9", math.inf),
    ],
)
def test_value(text, expected):
    assert Expression(text, VALUES).evaluate(VALUES) == expected


@pytest.mark.parametrize(
    "text", ["__import__('os')", "a.real", "[a]", "a ^ 2", "(lambda: 1)()", "b", "sin(a, a)", "soil * 9"]
)
def test_anything_but_arithmetic_is_refused(text):
    with pytest.raises(ExpressionError):
        Expression(text, VALUES).evaluate(VALUES)


@given(
    st.lists(
        st.sampled_from([*"a+-*/()<,.'`_ 09", "**", "soil", "max", "not", "if", "else", "==", "1e400", "é", "\0"]),
        max_size=9,
    )
)
def test_any_expression_gives_a_value_or_our_error(tokens):
    with contextlib.suppress(ExpressionError):
        assert Expression("".join(tokens), VALUES).evaluate(VALUES).dtype == float


@pytest.mark.parametrize(
    ("template", "text", "expected"),
    [
        ('{a}|{{a}}|${HOME}|{print $1}|{"k": 1}', "0.1", '0.1|{a}|${HOME}|{print $1}|{"k": 1}'),
        ("{a:10.3f}{a:.2e}{a:9.2D}", "12.5", "    12.5001.25e+01 1.25D+01"),
        ("{a:03d} {a:4} {a:.1f}", "7", "007    7 7.0"),
        ("{a:6s}|{a:>6}", "clay", "clay  |  clay"),
    ],
)
def test_template(template, text, expected):
    assert fill(split_text(template, ["a"]), lambda _: text) == expected


@pytest.mark.parametrize(("template", "text"), [("{a:5.2f}", "1234.5"), ("{a:d}", "1.5"), ("{a:.2f}", "clay")])
def test_a_value_that_does_not_fit_its_field_is_an_error(template, text):
    with pytest.raises(AttemptError):
        fill(split_text(template, ["a"]), lambda _: text)


@given(st.text("{}a:.5fd$ '\"\\<%", max_size=12), st.sampled_from(["1.5", "3", "x y", "inf", "nan"]))
def test_any_template_gives_text_or_our_error(template, value):
    with contextlib.suppress(PlaceholderError, AttemptError):
        assert "{a" in template or fill(split_text(template, ["a"]), lambda _: value) == template
        assert all(isinstance(fill(word, lambda _: value), str) for word in split_command(template, ["a"]))
