"""Stochastic models: the noise's share, and the indices of the mean and of the standard deviation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sensa
from benchmarks.stochastic_models import MODELS, outputs, truth
from sensa.designs import building
from sensa.errors import SensaError
from sensa.presentation.analysis import analysis_document

UNIT = {"min": 0, "max": 1}
MODEL = {"command": "unused {seed}", "stochastic": True, "outputs": ["y"]}


def spec_of(inputs, model=MODEL, **method):
    inputs = dict.fromkeys(inputs, UNIT) if isinstance(inputs, str | list) else inputs
    return sensa.load_spec({"inputs": inputs, "model": model, "method": {"name": "surrogate"} | method})


def normal(x):
    """Standard normal noise that only the seed decides."""
    return stats.norm.ppf((x["seed"] * 48271 % 2147483647 + 0.5) / 2147483647)


def studied(spec, function):
    design = sensa.sample(spec)
    return spec, design, sensa.run(spec, design, function, vectorized=True)


def assert_holds(found, exact, widest):
    """The truth is within one and a half times the interval's reach, which chance breaks 3 times in 1,000."""
    reach = 1.5 * max(found.high - found.estimate, found.estimate - found.low)
    assert abs(found.estimate - exact) <= reach + 1e-3 and found.high - found.low < widest


def spread_by_b(x):
    """Var(mean) = 3/4, all by a. The sd is 0.1 + b, so the noise's variance is 0.4433."""
    return 3 * x["a"] + (0.1 + x["b"]) * normal(x)


NOISE_SHARE = 0.44333 / (0.75 + 0.44333)


@pytest.fixture(scope="module")
def study():
    return studied(spec_of("abc", n=300), spread_by_b)


@pytest.fixture(scope="module")
def analysis(study):
    return sensa.analyze(*study, thresholds=["y > 3"])


def chance_above(limit, b=None):
    a, random_b = stats.qmc.Sobol(2, rng=0).random(2**14).T
    return np.mean(stats.norm.sf(limit, 3 * a, 0.1 + (random_b if b is None else b)))


def test_one_input_drives_the_mean_and_another_the_scatter(analysis):
    assert_holds(analysis.outputs[0].noise_share, NOISE_SHARE, 0.2)
    for name, of_mean, of_sd in (("a", 1, 0), ("b", 0, 1), ("c", 0, 0)):
        for index in ("S1", "ST"):
            assert_holds(analysis.get(f"{index}_mean", name), of_mean, 0.05)
            assert_holds(analysis.get(f"{index}_sd", name), of_sd, 0.25)
    assert not analysis.warnings


def test_the_indices_with_the_seed_stay_and_keep_their_ranks(analysis):
    assert_holds(analysis.get("ST", "seed"), NOISE_SHARE, 0.35)
    assert {record.index for record in analysis.indices if record.rank} == {"ST"}


def test_the_words_tell_the_mean_from_the_scatter(analysis):
    document = analysis_document(analysis)
    words = " ".join(document["reading"]["y"])
    assert "The scatter is driven by b" in words and "Noise holds" in words and "poor" not in words
    assert "b" not in document["fixable"] and set(document["outputs"][0]["noise_share"]) == {"estimate", "low", "high"}


def test_a_chance_has_the_noise_and_is_driven_by_the_scatter_too(analysis):
    (chance,) = analysis.thresholds
    assert chance.from_fit and chance.low < chance_above(3) < chance.high < chance.low + 0.09
    assert analysis.get("ST_mean", "b", output="y > 3").low > 0.02


def test_a_what_if_and_a_prediction_have_the_scatter_of_their_own_inputs(study, tmp_path):
    (chance,) = sensa.analyze(*study, thresholds=["y > 3.5"], set={"b": 0.9}).thresholds
    assert chance.low < chance_above(3.5, b=0.9) < chance.high and chance.low > chance_above(3.5, b=0.2)
    sensa.fit(*study).save(tmp_path / "fit")
    points = pd.DataFrame({"a": 0.5, "b": [0.1, 0.9], "c": 0.5})
    predicted = sensa.load_surrogate(tmp_path / "fit").predict(points)
    assert predicted["y"].tolist() == pytest.approx([1.5, 1.5], abs=0.15)
    widths = predicted["y_high"] - predicted["y_low"]
    assert widths.tolist() == pytest.approx([3.92 * 0.2, 3.92], rel=0.35)


def test_noise_of_one_size_has_no_indices_and_an_idle_input_is_bounded():
    analysis = sensa.analyze(*studied(spec_of("abc", n=200), lambda x: 2 * x["a"] + x["b"] + 0.3 * normal(x)))
    assert analysis.get("ST_sd", "a").estimate is None and analysis.get("ST_mean", "c").high < 0.03
    assert_holds(analysis.get("S1_mean", "a"), 0.8, 0.15)


@pytest.mark.parametrize("name", ["lognormal", "counts", "survival"])
def test_skewed_noise_counts_and_two_outcomes(name):
    inputs = [f"x{i}" for i in range(MODELS[name].inputs)]
    study = studied(spec_of(inputs, n=160), lambda x: outputs(name, np.column_stack([x[i] for i in inputs]), 1))
    analysis = sensa.analyze(*study)
    records = [analysis.get(index, x) for index in ("S1_mean", "ST_mean") for x in inputs]
    for record, exact in zip(records, truth(name)["mean"], strict=True):
        assert_holds(record, exact, 0.45)
    assert_holds(analysis.outputs[0].noise_share, truth(name)["share"][0], 0.4)
    assert name == "lognormal" or all(quantile.estimate % 1 == 0 for quantile in analysis.outputs[0].quantiles)


@pytest.mark.parametrize("replicates", [1, 3])
def test_sobol_separates_the_noise_without_a_fit(replicates):
    spec, design, results = studied(spec_of("abc", name="sobol", n=512, replicates=replicates), spread_by_b)
    analysis = sensa.analyze(spec, design, results, estimator="saltelli")
    assert len(design) == 512 * 6 * replicates
    assert_holds(analysis.outputs[0].noise_share, NOISE_SHARE, 0.2)
    assert analysis.get("ST", "b").low > 0.03 and analysis.get("ST_mean", "c").high == 0
    assert_holds(analysis.get("ST_mean", "a"), 1, 0.5)
    assert_holds(analysis.get("ST_mean", "b"), 0, 0.15)
    if replicates > 1:
        assert_holds(analysis.get("ST_sd", "b"), 1, 0.7)
        assert_holds(analysis.get("S1_sd", "a"), 0, 0.1)


@pytest.mark.parametrize("method", ["surrogate", "sobol"])
def test_replicates_differ_only_in_their_seeds_and_can_be_extended(method):
    spec = spec_of("ab", name=method, n=16, replicates=3)
    design = sensa.sample(spec)
    longer = building.extended(spec, design, 27)
    assert np.array_equal(building.rebuilt(spec, longer.manifest).values[: len(design)], design.values)
    frame = longer.to_frame()
    assert not frame.duplicated().any() and (frame.groupby(["a", "b"]).size() % 3 == 0).all()


def test_replicates_need_a_seed():
    with pytest.raises(SensaError, match="set stochastic: true"):
        sensa.sample(spec_of("ab", MODEL | {"stochastic": False}, n=16, replicates=2))


def test_adding_replicates_changes_a_design_that_predates_them():
    manifest = sensa.sample(spec_of("ab", n=16)).manifest
    del manifest.settings["replicates"]
    assert building.matches_spec(spec_of("ab", n=16), manifest)
    assert not building.matches_spec(spec_of("ab", n=16, replicates=2), manifest)


@pytest.mark.parametrize("method", ["surrogate", "given-data"])
def test_replicates_in_a_table_show_the_noise(method):
    rng = np.random.default_rng(1)
    table = pd.DataFrame(np.repeat(rng.random((50, 3)), 4, axis=0), columns=list("abc"))
    table["y"] = 3 * table.a + (0.1 + table.b) * rng.normal(size=200)
    analysis = sensa.analyze_table(table, select=["y"], method=method)
    assert_holds(analysis.outputs[0].noise_share, NOISE_SHARE, 0.4)
    assert "undeclared-noise" in [warning.code for warning in analysis.warnings]
    if method == "surrogate":
        assert analysis.get("ST_mean", "a").low > 0.8 and analysis.get("ST_sd", "b").low > 0.4


@pytest.mark.parametrize(("sd", "codes"), [(0.4, ["noise-floor"]), (0, [])])
def test_a_fit_that_stalls_on_noise_says_so(sd, codes):
    noise = sd * np.random.default_rng(0).normal(size=150)
    spec = spec_of("abc", MODEL | {"stochastic": False}, n=150)
    analysis = sensa.analyze(*studied(spec, lambda x: 2 * x["a"] + (x["b"] + x["c"] > 1.2) + noise))
    assert [warning.code for warning in analysis.warnings] == codes


def test_an_output_that_ignores_the_seed_has_no_noise():
    analysis = sensa.analyze(*studied(spec_of("ab", n=60, replicates=2), lambda x: 2 * x["a"] + x["b"]))
    assert analysis.outputs[0].noise_share.high < 0.01
    assert_holds(analysis.get("ST_mean", "a"), 0.8, 0.02)


def test_a_series_weights_each_point_by_the_variance_of_its_mean():
    def series(x):
        return {"y[1]": x["a"] + 0.05 * normal(x), "y[2]": 2 * x["b"] + 0.3 * normal(x)}

    analysis = sensa.analyze(*studied(spec_of("ab", n=100), series))
    assert_holds(analysis.get("ST_mean", "a", output="y"), 0.2, 0.2)
    assert_holds(analysis.outputs[-1].noise_share, 0.0925 / (5 / 12 + 0.0925), 0.2)


@pytest.mark.parametrize(("column", "is_left_out"), [("random-seed", True), ("replicate", True), ("level", False)])
def test_a_column_that_tells_replicates_apart_is_no_input(column, is_left_out):
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"a": np.repeat(rng.random(20), 4), column: np.tile([1, 2, 3, 4], 20)})
    analysis = sensa.analyze_table(table.assign(y=table.a + rng.normal(0, 0.2, 80)), select=["y"])
    assert (column not in analysis.factors) == (analysis.outputs[0].noise_share is not None) == is_left_out


def test_the_table_of_the_scatter_and_the_follow_up_keep_to_the_noise(folder):
    model = {"command": "true {a} {b} {seed}", "outputs": ["y"], "stochastic": True}
    spec = {"inputs": dict.fromkeys("ab", {"min": 0, "max": 1}), "model": model}
    spec["method"] = {"name": "surrogate", "n": 120, "replicates": 2}
    folder.made_elsewhere(spec, lambda x: 3 * x["a"] + x["b"] * np.sin(x["seed"] * 1.0))
    scatter = folder.sensa("analyze", "--verbose").stdout.partition("S1_sd")[2].splitlines()
    assert [row.split()[0] for row in scatter if "[" in row][:2] == ["b", "a"]
    assert "seed" not in folder.sensa("reduce", "-o", "less.yaml").stderr
    assert sensa.load_spec("less.yaml").method.replicates == 2
