"""The words agree with the numbers beside them, and ask for nothing absurd."""

import re

import numpy as np
import pytest

from sensa.advice.deciding import advise
from sensa.data.analysis import Index
from sensa.presentation.reading import readings, trust_sentences
from sensa.presentation.reading.shares import share_text
from tests.helpers import ISHIGAMI, UNIT, analysed, ishigami, unit_inputs

WITH_IDLE = {"inputs": ISHIGAMI["inputs"] | {"idle": UNIT}}


def sentences(analysis):
    return readings(analysis, advise(analysis))["y"]


def test_a_settled_study():
    text = " ".join(sentences(analysed(WITH_IDLE, ishigami, 256)))
    for expected in (
        "driven by x1 (56%), x2 (44%) and x3 (24%)",
        "Interactions hold 24% of the variance.",
        "x3 acts mostly through interactions",
        "N = 256 is enough, but these runs could have missed a regime",
        "idle can be fixed: no effect was seen in 256 tries",
        "rarer than about 1 in 85",
    ):
        assert expected in text
    assert "Next" not in text


def test_zero_intervals_on_few_tries_are_not_called_enough():
    text = " ".join(sentences(analysed(unit_inputs(), lambda x: x["c"], 32)))
    assert "could have missed a regime" in text and "enough" not in text and "--extend -n 64" in text


@pytest.mark.parametrize(
    ("method", "n"), [("sobol", 2), ("sobol", 8), ("dependent", 8), ("shapley", 8), ("morris", 4), ("given-data", 32)]
)
@pytest.mark.parametrize("function", [ishigami, lambda x: np.exp(2 * x["x1"]) * x["x2"]], ids=["ishigami", "peak"])
def test_small_studies_give_no_impossible_share_and_no_huge_number_of_runs(method, n, function):
    for seed in range(5):
        analysis = analysed(WITH_IDLE | {"method": {"name": method}}, function, n, seed, bootstrap=200)
        text = " ".join(sentences(analysis) + trust_sentences(analysis, advise(analysis)))
        assert all(0 <= float(share) <= 100 for share in re.findall(r"(-?[\d.]+)%", text)), text
        assert not re.search(r"\b([\d.]+%) to \1", text), text
        asked = [int(runs.replace(",", "")) for runs in re.findall(r"([\d,]+) runs in all", text)]
        assert all(runs <= 4 * analysis.runs for runs in asked), text


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((0.241, 0.238, 0.243), "24%"),
        ((0.4, 0.2, 0.7), "20% to 70%"),
        ((1.06, 0.85, 1.3), "at least 85%"),
        ((-0.09, -0.3, 0.12), "at most 12%"),
        ((1.02, 1.01, 1.03), "100%"),
        ((-0.5, -2.46, 1.42), None),
    ],
)
def test_a_share_in_words(numbers, text):
    assert share_text(Index("y", "ST", ("a",), *numbers)) == text


@pytest.mark.parametrize(("method", "n"), [("sobol", 4), ("given-data", 32)])
def test_runs_that_show_nothing_get_one_sentence_and_a_next_step(method, n):
    analysis = analysed(unit_inputs(name=method), lambda x: np.sin(1e4 * x["a"] * x["b"] * x["c"]), n)
    said, step = sentences(analysis)
    assert said == "These runs do not show yet what drives y." and "surrogate" in step


def test_an_input_that_regression_shows_clearly_is_not_likened_to_a_dummy(folder):
    x = np.random.default_rng(0).normal(size=(30, 3))
    np.savetxt("runs.csv", np.c_[x, 3 * x[:, 0] + x[:, 1]], delimiter=",", header="a,b,c,y", comments="")
    text = " ".join(folder.json("analyze", "--data", "runs.csv", "--select", "y")["reading"]["y"])
    assert "b has an effect too" in text and ". c cannot be told from a dummy" in text
    assert "`--method surrogate`" in text


def test_the_words_say_how_much_a_fit_explains():
    spec = unit_inputs(name="surrogate")
    good = " ".join(sentences(analysed(spec, lambda x: x["a"] + 2 * x["b"], 24)))
    assert "The fit explains over 99.9% of the variance" in good and "c can be fixed" in good and "1 in 8 cases" in good
    noisy = analysed(spec, lambda x: x["a"] + 0.35 * np.sin(1e5 * x["b"] * x["c"]), 40)  # the wave holds 42%
    poor = " ".join(sentences(noisy))
    assert "The fit is poor: it explains only" in poor and not advise(noisy).fixable


def test_among_many_idle_inputs_none_is_said_to_have_an_effect():
    spec = unit_inputs([f"p{i}" for i in range(60)], name="given-data", sampler="random")
    own = advise(analysed(spec, lambda x: x["p3"], 64, bootstrap=100)).outputs["y"]
    assert [record.label for record in own.drivers] == ["p3"] and not own.faint
