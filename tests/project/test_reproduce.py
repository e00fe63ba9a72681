"""`make reproduce` must be able to fail, and its references must be right."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from benchmarks.reproduce import heavy_tail, kim
from benchmarks.reproduce.parts import PARTS, with_tables
from benchmarks.reproduce.tables import Tables, agrees
from tests.helpers import ROOT


def test_a_value_beyond_twice_the_reach_of_its_interval_disagrees():
    record = {"estimate": 0.5, "low": 0.45, "high": 0.6}
    assert [agrees(record, truth, 0) for truth in (0.39, 0.41, 0.69, 0.71)] == [False, True, True, False]


def test_a_finding_fails_when_its_verdict_changes_either_way():
    tables = Tables()
    tables.start_findings("A paper")
    tables.finding("kept", "", True)
    tables.finding("lost", "", False)
    tables.finding("still absent", "", False, expected=False)
    tables.finding("gained", "", True, expected=False)
    assert [row.split()[1] for row in tables.failures] == ["lost", "gained"]


def test_the_manual_sums_up_exact_values_and_shows_their_failure():
    record = {"estimate": 0.5, "low": 0.45, "high": 0.6}
    study = SimpleNamespace(runs=8, analysis={"estimator": "saltelli"}, get=lambda *_: record)
    tables = Tables()
    tables.start_values("A function", study)
    for exact in (0.55, 0.42, 0.8):
        tables.value(study, "S1", "x", exact)
    assert tables.manual_text().endswith("| A function (8 runs, saltelli) | 3 | 1 | 0.3000 | FAILS |\n")


def test_every_table_of_results_in_the_page_is_regenerated():
    page = (ROOT / "docs/validation.md").read_text("utf-8")
    assert "FAILS" not in page and "| ok |" in page
    for name in PARTS:
        page = with_tables(page, name, f"new {name}\n")
    assert "| ok |" not in page and all(f"new {name}\n" in page for name in PARTS)


def test_savage_scores_follow_the_size_of_each_value():
    assert kim.savage_scores(np.array([0.1, -3, 2])) == pytest.approx([1 / 3, 1 + 1 / 2 + 1 / 3, 1 / 2 + 1 / 3])


def test_importance_sampling_finds_the_indices_of_a_correlated_lognormal():
    """y has a kurtosis of 9 million. Of log y's variance of 4, a part v explains (e^v - 1) / (e^4 - 1) of y's."""
    unit, slopes, rho = {"dist": "uniform", "min": 0, "max": 1}, np.array([1.6, 0.4, 0.8]), 0.5
    spearman = 6 / np.pi * np.arcsin(rho / 2)
    spec = {"inputs": dict.fromkeys("abc", unit), "correlations": {"pairs": [["a", "b", spearman]]}}

    def model(inputs):
        return np.exp(stats.norm.ppf(np.column_stack(list(inputs.values()))) @ slopes)[:, None]

    def share(variance):
        return np.expm1(variance) / np.expm1(4)

    full, own = (slopes[0] + rho * slopes[1]) ** 2, slopes[0] ** 2 * (1 - rho**2)
    exact = {
        ("S1", "a"): share(full),
        ("ST", "a"): 1 - share(4 - full),
        ("S1_ind", "a"): share(own),
        ("ST_ind", "a"): 1 - share(4 - own),
        ("ST", "c"): 1 - share(4 - slopes[2] ** 2),
    }
    found = heavy_tail.indices(model, spec, exact)
    # Weighted terms have an sd of about 2, so 65,536 random runs would err by 0.008.
    assert {key: values[0] for key, values in found.items()} == pytest.approx(exact, abs=0.02)
