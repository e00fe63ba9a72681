"""Choices, what-ifs, conditions and fits, as they are printed and drawn."""

import re

import numpy as np
import pytest

import sensa
from sensa.analysis.population import Population
from sensa.data.answers import Allowed, Choice, SweepPoint
from sensa.data.runs import Runs
from sensa.diagnostics import Diagnostic, code_of
from sensa.presentation.choices import choice_sentence, rounded_inwards
from sensa.presentation.figures import Subject
from sensa.presentation.figures.responses import response
from sensa.presentation.formats import to_markdown
from sensa.presentation.printout import printed_blocks
from sensa.presentation.warnings import merged
from tests.helpers import UNIT, unit_inputs
from tests.presentation.pages import report_of

SUM = unit_inputs("ab", name="surrogate", n=24) | {"thresholds": ["y > 2"]}
WALL = {
    "inputs": {"wall": {"min": 0, "max": 2, "role": "choice", "unit": "m"}, "wave": UNIT, "tide": UNIT},
    "method": {"name": "surrogate", "n": 40},
    "checks": [{"threshold": "y > 0", "max": 0.125}],
}


def weighted_sum(x):
    return 2 * x["a"] + x["b"]


def study(spec, function, **options):
    spec = sensa.load_spec(spec)
    design = sensa.sample(spec)
    results = sensa.run(spec, design, function, vectorized=True)
    return Runs(spec, design, results), sensa.analyze(spec, design, results, bootstrap=100, **options)


def numbers(pattern, text):
    return [float(number) for number in re.search(pattern, text).groups()]


def test_the_report_leads_with_the_choice(folder):
    page = report_of(folder, WALL, lambda x: x["wave"] + x["tide"] - x["wall"])
    answers = page.sections["answers"]
    # The sum of two uniform inputs exceeds 1.5 with a chance of 1/8.
    assert numbers(r"^What to choose wall (\S+) m or more Then the chance", answers) == pytest.approx([1.5], abs=0.02)
    assert "What to expect , with wall = 1 m" in answers and "wall 0 to 2 m your choice" in page.sections["inputs"]
    assert {"wall (m)", "chance", "limit", "allowed"} <= page.figures[0]
    assert re.search(r" 0\.5 8\d\S*% .* no .* 2 .* (yes|likely)$", page.sections["choices"])
    assert any({"y in the run", "predicted"} <= texts for texts in page.figures)


def test_a_what_if_stands_beside_the_original():
    text = to_markdown(printed_blocks(study(SUM, weighted_sum, set={"a": 0.9})[1]))
    assert text.startswith("### What if a is 0.9") and "### y, with a = 0.9" in text
    assert numbers(r"y, median \| (\S+) \| (\S+) ", text) == pytest.approx([1.5, 2.3], abs=0.02)
    assert numbers(r"chance of y &gt; 2 \| (\S+)% \| (\S+)% ", text) == pytest.approx([25, 80], abs=1)
    assert numbers(r"\| b \|.*\] \| (\S+) \| █", text) == pytest.approx([0.2], abs=0.01)


def test_a_condition_shows_the_inputs_that_it_narrows():
    text = to_markdown(printed_blocks(study(SUM, lambda x: 3 * x["a"], given=["y < 1.5"])[1]))
    assert numbers(r"\| a \| (\S+) to (\S+) \| (\S+) to (\S+) ", text) == pytest.approx(
        [0.05, 0.95, 0.025, 0.475], abs=0.01
    )
    assert "b hardly changes" in text


@pytest.mark.parametrize(("settings", "offset"), [({}, 0.5), ({"b": 0.9}, 0.9)])
def test_curves_come_from_the_fit_and_dots_from_the_runs(settings, offset):
    runs, analysis = study(SUM, weighted_sum, set=settings)
    subject = Subject(analysis, analysis.outputs[0], analysis.by_output(), Population.of(runs))
    dots, curve = response("a", subject).axes[0].lines
    a, mean = curve.get_data()
    # Each bin averages 512 draws of b, whose sd is 0.29.
    assert len(a) > 24 and mean == pytest.approx(2 * a + offset, abs=3 * 0.29 / 512**0.5)
    assert sorted(dots.get_ydata()) == sorted(runs.results.values[:, 0])
    assert (subject.runs is None) == bool(settings)


@pytest.mark.parametrize(
    ("allowed", "surely", "words"),
    [
        ([(1000, 1658.9)], [(1000, 1583.2)], "if pump is 1,650 or less (surely if pump is 1,580 or less)."),
        ([(1201.2, 1800.7), (3500.1, 4000)], [], "is 1,210 to 1,800 or 3,510 or more (by the estimate;"),
        ([(1000, 4000)], [(1000, 4000)], "is anything from 1,000 to 4,000 (even allowing"),
        ([], [], "For no value of pump (1,000 to 4,000)"),
    ],
)
def test_the_allowed_values_in_words(allowed, surely, words):
    sweep = [SweepPoint(value, {}, {}) for value in (1000.0, 4000.0)]
    ranges = ([Allowed(*ends) for ends in parts] for parts in (allowed, surely))
    sentence = choice_sentence(Choice("pump", 2500, False, sweep, ["the rule holds"], *ranges))
    assert words in sentence


def test_rounding_never_allows_more():
    rng = np.random.default_rng(0)
    for _ in range(300):
        span = 10 ** rng.uniform(-8, 8)
        low = span * rng.choice([0, 1, -1, 300]) * rng.random()
        high = low + span * 10 ** rng.uniform(-4, 0)
        inner = rounded_inwards(low, high, span)
        assert low <= inner[0] <= inner[1] <= high and inner[1] - inner[0] > 0.79 * (high - low)


def test_warnings_with_one_cause_become_one():
    found = merged(
        [
            Diagnostic("poor-fit", "depth: the fit explains 31% of the variance."),
            Diagnostic("heavy-tail", "cost: a few runs hold most of the variance."),
            Diagnostic("poor-fit", "cost: the fit explains 4.5% of the variance."),
            Diagnostic("heavy-tail", "Where soil = clay: cost: a few runs hold most of the variance."),
            Diagnostic("poor-fit", "flow: another remedy applies."),
        ]
    )
    assert list(map(code_of, found)) == ["poor-fit", "heavy-tail", "poor-fit"]
    assert found[0] == "depth: the fit explains 31% of the variance. Likewise for cost."
    assert found[1].endswith("Likewise where soil = clay.")
    sentences = [Diagnostic("uncovered-inputs", f"The runs lack {name}: 33% of it.") for name in "ab"]
    assert merged(sentences) == sentences
