import numpy as np
import pytest

import sensa
from benchmarks import truth
from benchmarks.functions import MODELS
from sensa.inputs.problem import Problem
from sensa.surrogate.control import crossfit, parallel, selection
from sensa.surrogate.control.basis import Dictionary, InputBasis
from sensa.surrogate.control.blocks import BlockInputs, Features
from sensa.surrogate.control.forms import Expansion, Product
from tests.helpers import ISHIGAMI, ISHIGAMI_EXACT, UNIT, analysed, assert_all_near, assert_near, ishigami, unit_inputs


def widest(analysis):
    return max(record.width for record in analysis.indices)


@pytest.mark.parametrize(
    "name", ["heavy", "step", "cantilever (normal)", "ratio (lognormal)", "regimes (categorical)", "noisy Ishigami"]
)
def test_it_is_right_and_narrower_than_the_plain_estimator(name):
    model = MODELS[name]
    ours, plain = (
        analysed(model.spec(), lambda x: model.function(*x.values()), 128, 7, estimator=e) for e in ("auto", "saltelli")
    )
    assert ours.estimator == "control-variate" and widest(ours) < widest(plain) / 2
    records = [record for record in ours.indices if record.index in ("S1", "ST")]
    for record, exact in zip(records, model.reference(model), strict=True):
        assert_near(record, exact, widest=0.4)


def test_a_wrong_surrogate_does_not_bias_it(monkeypatch):
    def wrong(data, most_terms):
        first = data.dictionary.linear
        terms = [(first[0],), (first[2],), (first[0], first[1])]
        yield Expansion(data.dictionary, terms, np.array([0.3, 1.0, 0.5, 0.4]))

    monkeypatch.setattr(selection, "TRAINERS", (wrong,))
    monkeypatch.setattr("sensa.surrogate.control.search.refitted", lambda form, *_, **__: form)
    monkeypatch.setattr("sensa.methods.common.control_variate._shrinkage", lambda *_: 1.0)
    spec = ISHIGAMI | {"method": {"sampler": "random"}}
    assert_all_near(analysed(spec, ishigami, 30_000, estimator="control-variate", bootstrap=200), ISHIGAMI_EXACT, 0.07)


@pytest.mark.parametrize("form", [Expansion, Product])
def test_a_forms_closed_variances_match_quadrature(form):
    problem = Problem(sensa.load_spec({"inputs": {"a": UNIT, "b": {"dist": "integer", "min": 1, "max": 5}}}))
    dictionary = Dictionary(dict(enumerate(map(InputBasis, problem.marginals))))
    b = dictionary.linear[1]
    terms = [(0,), (3,), (15,), (b,), (b + 5,)] + ([(1, b), (14, b + 6)] if form is Expansion else [])
    g = form(dictionary, terms, np.random.default_rng(0).normal(size=len(terms) + 1 + (form is Product)))
    rules = [((np.arange(4096) + 0.5) / 4096, np.full(4096, 1 / 4096)), (np.arange(1.0, 6), np.full(5, 0.2))]
    exact = truth.on_grid(lambda *x: g.predict(np.stack(np.broadcast_arrays(*x), axis=-1)), rules)
    *closed, variance = g.closed_variances(np.array([[1, 0], [0, 1], [1, 1]], dtype=bool))
    assert np.array(closed) / variance == pytest.approx(exact[:2], abs=1e-5)


def test_auto_is_deterministic_and_plain_where_nothing_is_gained():
    assert analysed(ISHIGAMI, ishigami, 32).to_dict() == analysed(ISHIGAMI, ishigami, 32).to_dict()
    assert analysed(unit_inputs(), lambda x: np.sin(1e5 * (x["a"] + x["b"] * x["c"])), 256).estimator == "saltelli"


def test_an_ignored_input_is_exactly_zero():
    analysis = analysed(unit_inputs(), lambda x: (x["a"] + x["b"] > 1) + x["a"], 64, estimator="control-variate")
    assert [(r.estimate, r.low, r.high) for r in analysis.indices if r.factors == ("c",)] == [(0, 0, 0)] * 2


def test_coverage_on_a_function_it_cannot_fit_exactly():
    def function(x):
        return np.maximum(x["a"], x["b"])

    found = [analysed(unit_inputs("ab"), function, 32, seed) for seed in range(30)]
    covered = [
        a.get(index, name).low <= exact <= a.get(index, name).high
        for a in found
        for name in "ab"
        for index, exact in (("S1", 0.4), ("ST", 0.6))
    ]
    assert np.mean(covered) >= 0.95 - 3 * (0.95 * 0.05 / 30) ** 0.5


def test_a_lost_run_keeps_the_gain_unless_runs_fail_in_a_region():
    lost = analysed(ISHIGAMI, lambda x: np.where(np.arange(640) == 77, np.nan, ishigami(x)), 128, drop_failed=True)
    assert_all_near(lost, ISHIGAMI_EXACT, widest=0.005)
    cut = analysed(ISHIGAMI, lambda x: np.where(x["x2"] > 2.5, np.nan, ishigami(x)), 128, drop_failed=True)
    assert cut.estimator == "saltelli"


def test_many_outputs_keep_the_gain():
    weights = np.linspace(0.5, 2, 30)

    def outputs(x):  # the last needs other terms than those before it
        return {f"y{i}": x["x1"] + weight * x["x2"] for i, weight in enumerate(weights)} | {"last": ishigami(x)}

    analysis = analysed(ISHIGAMI, outputs, 128)
    assert_near(analysis.get("S1", "x1", output="y29"), 0.2, widest=0.001)
    for (index, name), exact in ISHIGAMI_EXACT.items():
        assert_near(analysis.get(index, name, output="last"), exact, widest=0.005)


def test_unlike_outputs_are_right_on_any_number_of_cores(monkeypatch):
    monkeypatch.setattr(crossfit, "_FULL_SEARCHES", 2)  # so that these few count as many
    weights = np.geomspace(0.2, 5, 7)

    def outputs(x):
        sums = {f"sum{i}": (-1) ** i * (x["a"] + weight * x["b"]) for i, weight in enumerate(weights)}
        return sums | {f"product{i}": (-1) ** i * x["a"] * x["b"] * x["c"] for i in range(6)}

    found = []
    for cores in (1, 3):
        monkeypatch.setattr(parallel, "usable_processes", lambda cores=cores: cores)
        found.append(analysed(unit_inputs(), outputs, 64, bootstrap=100))
    assert found[0].to_dict() == found[1].to_dict()
    for i, weight in enumerate(weights):
        assert_near(found[0].get("S1", "a", output=f"sum{i}"), 1 / (1 + weight**2), widest=0.001)
    assert_near(found[0].get("ST", "c", output="product5"), 16 / 37, widest=0.001)


def test_features_at_levels_equal_features_at_every_row():
    rng = np.random.default_rng(0)
    a, b = rng.random((2, 9, 1, 3))
    x = np.where(rng.random((6, 3)) < 0.5, a, b)
    x[:, :, 2] = rng.random((9, 6))  # as an input that is drawn conditionally
    problem = Problem(sensa.load_spec(unit_inputs()))
    dictionary = Dictionary(dict(enumerate(map(InputBasis, problem.marginals))))
    features = Features.of(dictionary, BlockInputs.of(x), range(len(dictionary.input_of)))
    plain = np.vstack(
        [basis.evaluate(x[:, :, i].T.ravel(), range(basis.size)) for i, basis in dictionary.bases.items()]
    )
    weights = rng.normal(size=(4, 54))
    assert np.array([features[i] for i in range(len(plain))]) == pytest.approx(plain)
    assert features.inner_products(weights) == pytest.approx(weights @ plain.T)
