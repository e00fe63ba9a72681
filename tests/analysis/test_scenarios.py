import csv
import io

import numpy as np
import pytest

from tests.helpers import UNIT, assert_near, record_of

SOIL = {"dist": "categorical", "values": ["clay", "sand"]}
SPEC = {"inputs": {"a": UNIT, "b": UNIT, "soil": SOIL}}
SHARES_OF_A = {"clay": 0.9, "sand": 0.2}


def model(x):
    return np.where(x["soil"] == "clay", 3 * x["a"] + x["b"], x["a"] + 2 * x["b"])


@pytest.mark.parametrize(
    "method", [{"name": "sobol", "n": 512}, {"name": "given-data", "n": 2048}], ids=lambda method: method["name"]
)
def test_each_scenario_has_its_own_indices_quantiles_and_chances(folder, method):
    folder.made_elsewhere(SPEC | {"method": method}, model)
    document = folder.json("analyze", "--by", "soil", "--threshold", "y > 2", "--bootstrap", 100)
    scenarios = {own["value"]: own for own in document["scenarios"]}
    assert list(scenarios) == ["clay", "sand"]
    for value, median, chance in (("clay", 2, 0.5), ("sand", 1.5, 0.25)):
        own = scenarios[value]
        assert list(own["factors"]) == ["a", "b"]
        assert_near(record_of(own, "S1", "a", output="y"), SHARES_OF_A[value])
        assert_near(own["outputs"][0]["quantiles"][1], median, widest=0.4)
        assert_near(own["thresholds"][0] | {"estimate": own["thresholds"][0]["probability"]}, chance, 0.1)


def test_scenarios_of_a_grid_reach_every_format(folder):
    folder.made_elsewhere(SPEC | {"method": {"name": "factorial", "levels": 3}}, model)
    rows = csv.DictReader(io.StringIO(folder.sensa("analyze", "--by", "soil", "--format", "csv").stdout))
    shares = {row["scenario"]: float(row["estimate"]) for row in rows if (row["index"], row["factors"]) == ("S1", "a")}
    assert {value: shares[value] for value in SHARES_OF_A} == pytest.approx(SHARES_OF_A) and "" in shares
    assert "y, where soil = sand" in folder.sensa("analyze", "--by", "soil", "--verbose").stdout
    assert "y_where_soil_clay-indices.png" in folder.sensa("plot", "--by", "soil", "--kind", "indices").stdout


def test_an_unknown_input_makes_no_scenarios(folder):
    folder.made_elsewhere(SPEC | {"method": {"n": 32}}, model)
    assert "did you mean 'soil'" in " ".join(folder.error("analyze", "--by", "soyl").split())
