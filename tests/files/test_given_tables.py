"""Which columns and rows of a user's tables are analysed, and what is said about the others."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import qmc

import sensa
from sensa.files.given.options import TableOptions
from sensa.study.state.given import open_table
from tests.helpers import UNIT, assert_near, codes_in, record_of, unit_inputs

ROWS = 300
QUICK = "--bootstrap", 200


@pytest.fixture
def runs():
    """y = a + 2b, so S1 is 0.2 for a and 0.8 for b."""
    frame = pd.DataFrame(np.random.default_rng(0).random((ROWS, 2)), columns=["a", "b"])
    return frame.assign(y=frame.a + 2 * frame.b)


def opened(data, results=None, spec=None, **options):
    options.setdefault("select", ("y",) if results is None else ())
    _, design, found = open_table(data, results, TableOptions(**options), spec and sensa.load_spec(spec))
    return design, found


def assert_holds(runs, design, results):
    assert design.manifest.names == ["a", "b"] and results.outputs == ["y"]
    assert np.c_[design.values, results.values] == pytest.approx(runs.to_numpy())


LAYOUTS = {
    "a row of units": lambda text: text.replace("\n", "\nm,-,kW\n", 1),
    "a preamble": lambda text: '"Results (Sim 6.4)"\n"01/01/2025"\n"min-x","max-x"\n"-9","9"\n' + text,
    "a preamble as wide as the table": lambda text: "nx,ny,nz\n10,20,30\n\n" + text,
    "two files joined": lambda text: text.replace(text.split("\n")[100], "a,b,y\n" + text.split("\n")[100]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_what_stands_around_the_rows(folder, runs, layout):
    design, results = opened(folder.write("runs.csv", LAYOUTS[layout](runs.to_csv(index=False))))
    assert_holds(runs, design, results)
    assert results.warnings == []


def test_a_workbook(folder, runs):
    with pd.ExcelWriter("runs.xlsx") as book:
        pd.DataFrame({"notes": ["see the next sheet"]}).to_excel(book, sheet_name="About")
        runs.to_excel(book, sheet_name="Runs", startrow=2, startcol=1, index=False)
    assert_holds(runs, *opened("runs.xlsx"))


def test_a_frame_as_r_prints_it(folder):
    design, results = opened(folder.write("runs.txt", "    a y (n)\n1 0.5     7\n2 0.1     9\n"), select=("y (n)",))
    assert np.c_[design.values, results.values].tolist() == [[0.5, 7], [0.1, 9]]


def test_rows_that_sum_up_the_table(folder, runs):
    text = runs.rename(index="case {}".format).to_csv()
    design, results = opened(folder.write("runs.csv", text + "Mean,0.5,0.5,1.5\nTotal,150,150,450\n"))
    assert_holds(runs, design, results)
    assert "runs.csv:302: 'Mean' and 'Total'" in results.warnings[0]
    assert "summary-row" in codes_in(opened(pd.concat([runs, runs.sum().to_frame().T], ignore_index=True))[1])
    levels = runs.assign(level=np.resize(["min", "mean", "max"], ROWS))[["level", "a", "y"]]
    assert len(opened(levels)[0]) == ROWS


@pytest.mark.parametrize("words", [(True, False), ("TRUE", "FALSE"), ("yes", "no")])
def test_truth_values_are_one_and_zero(runs, words):
    answers = pd.DataFrame({"y": np.where(runs.y > 1, *words)})
    assert opened(runs[["a", "b"]], answers)[1].values[:, 0].tolist() == (runs.y > 1).tolist()


def test_every_column_is_accounted_for(folder, runs):
    notes = np.where(runs.index % 50 == 3, "rerun", "")
    runs.assign(run=runs.index + 1, g=9.81, note=notes, seconds=runs.a % 0.01).to_csv("runs.csv", index=False)
    done = folder.sensa("analyze", "--data", "runs.csv", "--select", "y", "--ignore", "seconds", *QUICK)
    said = " ".join(done.stderr.split())
    for part in ("Inputs: a and b.", "seconds (--ignore)", "run (only", "g (does not vary)", "only 6 of 300"):
        assert part in said
    assert "--drop-failed" not in said


def test_naming_the_inputs_makes_the_other_columns_outputs(folder, runs):
    runs.assign(mass=np.exp(0.3 * runs.y) - 0.4 * runs.a).to_csv("runs.csv", index=False)
    found = folder.json("analyze", "--data", "runs.csv", "--inputs", "a,b", *QUICK)
    assert [output["output"] for output in found["outputs"]] == ["y", "mass"] and found["warnings"] == []
    assert_near(record_of(found, "S1", "b", output="y"), 0.8, 0.15)
    assert_near(record_of(found, "src", "a", output="y"), 0.2**0.5, 0.15)
    assert "did you mean 'mass'" in folder.error("analyze", "--data", "runs.csv", "--ignore", "mas")
    assert "in both" in folder.error("analyze", "--data", "runs.csv", "--inputs", "a", "--ignore", "a")
    assert "--data" in folder.error("analyze", "--inputs", "a")


OTHER_OUTPUTS = {
    "smooth": lambda r: np.exp(0.3 * r.y) - 0.4 * r.a,
    "a product": lambda r: (r.a - 0.5) * (r.b - 0.5),
    "long-tailed": lambda r: 1 / (r.a * r.b),
    "noisy": lambda r: r.a + np.random.default_rng(1).normal(0, 0.15, ROWS),
}


@pytest.mark.parametrize("kind", OTHER_OUTPUTS)
def test_an_output_among_the_inputs_is_named(runs, kind):
    (warning,) = opened(runs.assign(mass=OTHER_OUTPUTS[kind]))[1].warnings
    assert "'mass' looks like an output" in warning and "--ignore mass" in warning


@pytest.mark.parametrize(
    ("column", "filler", "values"),
    [
        ("y", -9999, lambda r: r.y),
        ("y", -1, lambda r: r.y),
        ("y", -1, lambda r: r.y - 1.5),
        ("y", 0, lambda r: r.y + 20),
        ("y", -1, lambda r: np.round(5 * r.y)),
        ("a", 999, lambda r: r.a),
        ("a", -1, lambda r: np.ceil(5 * r.a)),
    ],
)
def test_a_value_that_stands_for_none(runs, column, filler, values):
    is_lost = runs.index % 12 == 0
    table = runs.assign(**{column: np.where(is_lost, filler, values(runs))})
    assert f"--missing={filler}" in opened(table)[1].warnings[0]
    _, results = opened(table, missing=(str(filler),), drop_failed=True)
    assert results.values[np.isfinite(results.values)] == pytest.approx(table.y[~is_lost].to_numpy())


def test_clean_tables_get_no_warning():
    for seed in range(10):
        rng = np.random.default_rng(seed)
        table = pd.DataFrame(rng.lognormal(size=(60, 4)), columns=list("abcd"))
        table = table.assign(coded=rng.integers(-1, 2, 60), count=rng.poisson(3, 60), soil=rng.choice(["x", "z"], 60))
        table = table.assign(y=np.maximum(table.a - 1, 0), share=np.minimum(table.b, 1))
        assert opened(table, select=("y", "share"))[1].warnings == [], seed


def test_the_columns_of_a_short_sequence_are_no_outputs():
    x = qmc.Sobol(33, rng=np.random.default_rng(0)).random(128)
    assert opened(x, x[:, 0])[1].warnings == []


def test_a_blank_input_is_no_failed_run(folder, runs):
    runs.assign(a=runs.a.mask(runs.index == 5)).to_csv("runs.csv", index=False)
    message = folder.error("analyze", "--data", "runs.csv", "--select", "y", code=3)
    assert "column 'a' has no value in 1 row (line 7)" in message and "runs failed" not in message


def test_na_among_categories_is_one_of_them(runs):
    region = np.resize(["NA", "EU", "AS"], ROWS)
    analysis = sensa.analyze_table({"a": runs.a, "region": region, "y": runs.a + 3 * (region == "NA")}, select="y")
    assert_near(analysis.get("S1", "region"), 2 / (2 + 1 / 12), 0.03)
    assert analysis.warnings == []


def test_a_word_among_numbers_is_a_level_only_if_it_recurs(runs):
    design, _ = opened(runs.assign(depth=np.resize(["2", "4", "auto"], ROWS)))
    assert design.manifest.columns[-1].labels == ("2", "4", "auto")
    with pytest.raises(sensa.SensaError, match=":2: column 'depth': 'four' is not a number"):
        opened(runs.assign(depth=["four", *np.resize(["2", "4"], ROWS - 1)]))


def test_failed_runs_are_named_as_the_table_names_them(runs):
    table = runs.assign(y=runs.y.mask(runs.index == 3))
    for given, place in ((table, "line 5"), (table.assign(run=table.index + 101), "run 104")):
        with pytest.raises(sensa.SensaError, match=place):
            sensa.analyze_table(given, select="y")


def test_two_files_without_headers_are_named_by_the_spec(folder, runs):
    folder.spec(unit_inputs("ab"))
    np.savetxt("x.txt", runs[["a", "b"]])
    np.savetxt("y.txt", runs.y)
    np.savetxt("xy.txt", runs)
    assert_holds(runs, *opened("xy.txt", spec="sensa.yaml"))
    for option in ("--data", "--design"):
        found = folder.json("analyze", option, "x.txt", "--results", "y.txt", *QUICK)
        assert_near(record_of(found, "S1", "b"), 0.8, 0.15)
    np.savetxt("y.txt", runs.y[1:])
    assert "299 rows for the 300" in folder.error("analyze", "--data", "x.txt", "--results", "y.txt")


def test_two_files_with_the_headers_that_pandas_gives_arrays(folder, runs):
    pd.DataFrame(runs[["a", "b"]].to_numpy()).to_csv("x.csv", index=False)
    pd.DataFrame(runs.y.to_numpy()).to_csv("y.csv", index=False)
    assert_holds(runs, *opened("x.csv", "y.csv", spec=unit_inputs("ab")))


def test_two_files_are_joined_by_their_run_numbers(runs):
    runs = runs.rename_axis("run")
    shuffled = runs.sample(frac=1, random_state=0)
    assert_holds(runs, *opened(runs[["a", "b"]], shuffled[["y"]]))
    assert opened(runs[["a", "b"]], shuffled[["y"]].drop(7))[1].status[7] == "pending"
    with pytest.raises(sensa.SensaError, match="count from the same"):
        opened(runs[["a", "b"]], runs[["y"]].rename(index=lambda run: run + 1))
    with pytest.raises(sensa.SensaError, match="in the same order"):
        opened(runs[["a", "b"]].reset_index(drop=True), shuffled[["a", "y"]].reset_index(drop=True))


def test_a_spec_in_the_folder_counts_only_if_it_describes_the_table(folder, runs):
    runs.to_csv("runs.csv", index=False)
    folder.spec({"inputs": {"p": UNIT, "q": UNIT}})
    assert "is not used" in folder.sensa("analyze", "--data", "runs.csv", "--select", "y", *QUICK).stderr
    assert "no column is named 'p'" in folder.error("analyze", "sensa.yaml", "--data", "runs.csv", "--select", "y")


@pytest.mark.parametrize(("left", "right"), [("member", "member"), ("sim_no", "Realization")])
def test_two_files_are_joined_by_counts_under_other_headings(folder, runs, left, right):
    runs.index += 1
    runs[["a", "b"]].to_csv("x.csv", index_label=left)
    runs[["y"]].sort_index(key=lambda index: index.astype(str)).to_csv("y.csv", index_label=right)
    assert_holds(runs, *opened(folder.path / "x.csv", folder.path / "y.csv"))


def test_a_rank_is_not_taken_for_run_numbers(folder, runs):
    runs[["a", "b"]].to_csv("x.csv", index=False)
    runs.assign(rank=runs.y.rank())[["rank", "y"]].to_csv("y.csv", index=False)
    design, results = opened(folder.path / "x.csv", folder.path / "y.csv", select=("y",))
    assert_holds(runs, design, results)
    assert codes_in(results) == {"assumed-row-order"}


def test_nor_is_an_input_that_takes_each_whole_number_once(folder, runs):
    runs["a"] = runs.a.rank()
    runs[["a", "b"]].to_csv("x.csv", index=False)
    runs[["a", "y"]].to_csv("y.csv", index=False)
    assert_holds(runs, *opened(folder.path / "x.csv", folder.path / "y.csv"))


@pytest.mark.parametrize("status", ["no error", "No errors", "error: none"])
def test_a_status_that_denies_an_error_is_a_good_run(folder, runs, status):
    runs.assign(status=status).to_csv("runs.csv", index=False)
    assert_holds(runs, *opened(folder.path / "runs.csv"))


@pytest.mark.parametrize("written", ["{:.1f} mm", "${:.2f}", "{:.0f}°C"])
def test_numbers_with_a_unit_are_not_taken_for_categories_in_silence(folder, runs, written):
    runs.assign(a=(20 * runs.a).map(written.format)).to_csv("runs.csv", index=False)
    assert "plain numbers" in opened(folder.path / "runs.csv")[1].warnings[0]
    assert "runs.csv:2: column 'a'" in folder.error("analyze", "--data", "runs.csv", "--inputs", "a,b")


def test_thousands_marks_in_most_rows_are_an_error(folder, runs):
    runs.assign(a=(500 + 5000 * runs.a).map("{:,.0f}".format)).to_csv("runs.tsv", sep="\t", index=False)
    assert "column 'a'" in folder.error("analyze", "--data", "runs.tsv", "--select", "y")
