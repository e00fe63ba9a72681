import numpy as np
import pytest

import sensa
from tests.helpers import ISHIGAMI, assert_near, ishigami, record_of, unit_inputs

ADD = """awk "BEGIN {printf \\"%.17g\\", $1 + 2 * $2}" """
TIED = {"correlations": {"kind": "spearman", "pairs": [["a", "b", 0.5]], "iman_conover": True}}
DESIGNS = {
    "sobol": unit_inputs(order=2),
    "lhs": unit_inputs(sampler="lhs"),
    "random": unit_inputs(sampler="random"),
    "dependent": unit_inputs() | TIED,
    "shapley": unit_inputs(name="shapley") | TIED,
    "morris": unit_inputs(name="morris"),
    "radial": unit_inputs(name="morris", design="radial"),
    "given-data": unit_inputs(name="given-data"),
}


@pytest.mark.parametrize("name", DESIGNS)
def test_seeds_decide_the_bytes_and_extending_only_appends(folder, name):
    folder.spec(DESIGNS[name])

    def sampled(*options):
        folder.sensa("sample", *options)
        return folder.design.read_bytes()

    other, first, again = (sampled("-n", 8, "--seed", seed) for seed in (1, 0, 0))
    assert first == again != other
    doubled, larger = sampled("--extend"), sampled("--extend", "-n", 24)
    assert larger.startswith(doubled) and doubled.startswith(first)
    assert len(folder.rows(folder.design)) == 3 * (first.count(b"\n") - 1)
    assert "larger" in folder.error("sample", "--extend", "-n", 4)


AUDIT = 3  # the most runs that a call repeats


def test_the_file_holds_the_values_bit_for_bit(folder):
    folder.spec(ISHIGAMI)
    folder.sensa("sample", "-n", 8, "-o", "mine.csv")
    assert (folder.column("x2", "mine.csv") == sensa.sample(ISHIGAMI, 8).values[:, 1]).all()
    assert (folder.path / "mine.meta.json").exists()


def test_a_design_with_runs_is_replaced_only_by_force(folder):
    folder.script(ADD)
    folder.sensa("run")
    design, results = folder.design.read_bytes(), folder.results.read_bytes()
    folder.sensa("sample")
    assert "--force" in folder.error("sample", "--seed", 2) + folder.error("study", "--seed", 2)
    assert "--extend -n 4" in folder.error("sample", "-n", 4) and folder.design.read_bytes() == design
    folder.sensa("sample", "--seed", 2, "--force")
    assert [path.read_bytes() for path in folder.path.glob("sensa.out/earlier/*/results.csv")] == [results]
    assert "no results yet" in folder.error("analyze", code=3)
    folder.sensa("study")
    assert len(folder.calls) == 8


def test_results_made_elsewhere_protect_their_design_too(folder):
    folder.made_elsewhere(ISHIGAMI, ishigami, "-n", 4)
    assert "it has runs" in folder.error("sample", "-n", 4, "--seed", 2)


def test_extending_runs_only_the_new_rows(folder):
    folder.script(ADD)
    folder.sensa("run")
    folder.sensa("sample", "--extend")
    assert "8 of 16 runs missing (run 8-15)" in folder.error("analyze", code=3)
    assert folder.json("study")["runs"] == 16 >= len(folder.calls) - AUDIT


def test_a_changed_spec_does_not_meet_an_old_design(folder):
    folder.made_elsewhere(unit_inputs(n=16), lambda x: x["a"])
    folder.write("sensa.yaml", (folder.path / "sensa.yaml").read_text().replace("max: 1", "max: 2"))
    assert "change to input a" in folder.error("analyze") + folder.error("sample", "--extend")
    assert folder.json("analyze", "--allow-stale")["estimator"] == "saltelli"


def test_a_crashed_trajectory_is_replaced(folder):
    folder.script('[ "$3" = 4 ] && exit 1\n' + ADD, command="./model.sh {a} {b} {run}")
    folder.spec(
        unit_inputs("ab", name="morris", n=4, design="radial"),
        model={"command": "./model.sh {a} {b} {run}", "outputs": ["y"]},
    )
    folder.sensa("study", code=3)
    before = folder.column("a", folder.design)
    assert "New rows to run: 3-5" in folder.sensa("sample", "--replace-failed").stderr
    assert np.flatnonzero(folder.column("a", folder.design) != before).tolist() == [3, 4, 5]
    folder.sensa("run", code=3)
    assert 12 + 3 <= len(folder.calls) <= 12 + 3 + AUDIT


def test_until_width_grows_until_the_intervals_are_narrow_or_the_budget_ends(folder):
    folder.sensa("init", "--example", "ishigami")
    options = "study", "-n", 16, "--estimator", "saltelli", "--until-width", 0.3
    short = folder.json(*options, "--max-runs", 300)
    assert short["runs"] <= 300 and "budget of 300 runs ended" in short["warnings"][-1]
    found = folder.json(*options, "--convergence")
    assert max(record["high"] - record["low"] for record in found["indices"]) < 0.3 and not found["warnings"]
    assert [step["n"] for step in found["convergence"]][-1] == found["n"] > found["convergence"][0]["n"]
    assert found["outputs"][0]["runs_to_halve"] == 4 * found["runs"]


def test_reduce_ranks_by_savage_scores_and_writes_specs_that_run(folder):
    folder.write(
        "model.awk", 'NR == 1 {print "p,q"} NR > 1 {print 9 * $2 + 2 * $3 + 0.1 * $4 "," 9 * $3 + $2 + 0.1 * $5}'
    )
    model = {"command": "awk -F, -f model.awk", "batch": 5000, "outputs": ["p", "q"]}
    folder.spec(unit_inputs("abcd", name="morris", n=4), model=model)
    scores = folder.json("study")["savage_scores"]
    assert scores["a"] == pytest.approx(1 + 2 * (1 / 2 + 1 / 3 + 1 / 4)) and scores["c"] == pytest.approx(1 / 3 + 2 / 4)
    folder.sensa("reduce", "--keep", 2, "-o", "next/top.yaml")
    assert sensa.load_spec("next/top.yaml").inputs["c"].value == "0.5"
    assert_near(record_of(folder.json("study", "next/top.yaml"), "ST", "a", output="p"), 81 / 85, 1e-3)
    folder.sensa("reduce", "--confirm")
    assert_near(record_of(folder.json("study", "sensa.confirm.yaml"), "ST", "minor", output="p"), 0.01 / 85.01, 1e-3)
    folder.sensa("check", "sensa.confirm.yaml")
