"""When `--until-width` stops, and what it says then."""

import numpy as np
import pytest

import sensa
from sensa.advice.growth import Goal, first_size, grow_until
from sensa.reporting import SILENT
from tests.helpers import unit_inputs


def grown(function, goal, **method):
    spec = sensa.load_spec(unit_inputs(**method))

    def analyse(design):
        return sensa.analyze(spec, design, sensa.run(spec, design, function, vectorized=True))

    first = sensa.sample(spec, 32)
    return grow_until(goal, first, lambda design, n: sensa.sample(spec, n, extend=design), analyse, SILENT)


def rare_regime(x):
    return x["c"] + 8 * ((x["a"] > 0.99) & (x["b"] > 0.5))


def test_it_goes_past_zero_intervals_finds_a_rare_regime_and_does_not_spend_a_million_runs_on_it():
    analysis = grown(rare_regime, Goal.of(0.05, None), seed=2)
    assert analysis.outputs[0].highest > 8 and analysis.runs < 10_000
    assert analysis.warnings[-1].code == "width-not-reached"


@pytest.mark.parametrize("method", ["sobol", "morris"])
def test_an_idle_input_costs_twelve_tries_over_the_width(method):
    analysis = grown(lambda x: x["a"] + x["b"], Goal.of(0.1, None), name=method)
    assert analysis.n == 128 and not analysis.warnings


def test_without_one_it_stops_as_soon_as_the_intervals_are_narrow():
    assert grown(lambda x: x["a"] + x["b"] + x["c"], Goal.of(0.1, None)).n == 32


def test_an_output_that_has_not_varied_is_waited_for():
    analysis = grown(lambda x: {"y": x["a"] + x["b"] + x["c"], "flag": np.zeros(len(x["a"]))}, Goal.of(0.1, 400))
    assert analysis.runs == 400 and "no effect seen of any factor on flag" in analysis.warnings[-1]


def test_a_width_that_is_far_off_gets_another_method_and_no_number():
    warning = grown(rare_regime, Goal.of(0.001, 1280), seed=2).warnings[-1]
    assert "--estimator surrogate" in warning and "may be needed" not in warning


@pytest.mark.parametrize(
    ("method", "max_runs", "n"), [("sobol", 500, 8), ("surrogate", 500, 68), ("surrogate", 50, 50)]
)
def test_the_first_size_suits_the_method_and_the_budget(method, max_runs, n):
    spec = sensa.load_spec(unit_inputs([f"x{i}" for i in range(30)], name=method))
    assert first_size(spec, max_runs) == n


def test_an_exact_fit_to_few_runs_does_not_stop_it_before_a_regime_of_two_in_a_hundred():
    def tipping(x):
        return x["a"] + 0.5 * x["b"] + 0.3 * x["c"] + 3 * (x["b"] + x["c"] > 1.8)

    spec = sensa.load_spec(unit_inputs(name="surrogate"))
    designs = (sensa.sample(spec, 32, seed=seed) for seed in range(20))
    first = next(design for design in designs if tipping(design.arrays()).max() < 3)

    def analyse(design):
        return sensa.analyze(spec, design, sensa.run(spec, design, tipping, vectorized=True), bootstrap=50)

    analysis = grow_until(
        Goal.of(0.1, 48), first, lambda design, n: sensa.sample(spec, n, extend=design), analyse, SILENT
    )
    assert analyse(first).relative_width() < 0.1 and analysis.runs == 48
