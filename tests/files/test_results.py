import pandas as pd
import pytest

from tests.helpers import ISHIGAMI, codes_in, ishigami

PLAIN = "analyze", "--estimator", "saltelli"


@pytest.fixture
def frame(folder):
    return folder.made_elsewhere(ISHIGAMI, ishigami, "-n", 16).reset_index()


def design_of(folder):
    return pd.DataFrame({name: folder.column(name, folder.design) for name in ("run", "x1", "x2", "x3")})


SAVED = {
    "shuffled": lambda f: f.sample(frac=1, random_state=0).to_csv(index=False),
    "doubled": lambda f: pd.concat([f, f]).to_csv(index=False),
    "Excel": lambda f: f.astype(float).to_csv(sep=";", decimal=",", lineterminator="\r\n").encode("utf-16"),
    "with notes": lambda f: f.assign(host="node7", Status="OK").to_csv(index=False),
    "bare values": lambda f: f.y.to_csv(index=False, header=False),
}


@pytest.mark.parametrize("form", SAVED)
def test_results_as_saved_give_the_same_indices(folder, frame, form):
    folder.write("other.csv", SAVED[form](frame))
    found = folder.json(*PLAIN, "--results", "other.csv")
    assert found["indices"] == folder.json(*PLAIN)["indices"]
    assert ("assumed-row-order" in codes_in(found)) == (form == "bare values")


BROKEN = {
    "cut short": (lambda f: f[:70].to_csv(index=False), 3, "10 of 80 runs missing (run 70-79)"),
    "conflict": (lambda f: f.to_csv(index=False) + "3,99\n", 2, "other.csv:82: run 3 is on line 5 too"),
    "from one": (lambda f: f.assign(run=f.run + 1).to_csv(index=False), 2, "subtract 1"),
    "bare and short": (lambda f: f.y[1:].to_csv(index=False, header=False), 2, "79 rows for the design's 80"),
    "unnamed ids": (lambda f: f[["y"]][::-1].to_csv(), 2, "seems to number the runs"),
    "failed with a value": (
        lambda f: f.assign(status=["failed"] + ["ok"] * 79).to_csv(index=False),
        3,
        "1 of 80 runs failed",
    ),
    "other inputs": (lambda f: f.assign(x1=0.123456).to_csv(index=False), 2, "another design"),
}


@pytest.mark.parametrize("fault", BROKEN)
def test_broken_results_are_refused(folder, frame, fault):
    text, code, expected = BROKEN[fault]
    folder.write("other.csv", text(frame))
    assert expected in folder.error(*PLAIN, "--results", "other.csv", code=code)


def test_results_that_sensa_made_for_another_design_are_refused(folder):
    folder.script("echo $1")
    folder.sensa("run")
    folder.sensa("sample", "--seed", 2, "--dir", "other")
    assert "another design" in folder.error("analyze", "--design", "other/design.csv")


@pytest.mark.parametrize("digits", [None, "%.15g", "%.6g", "%.4f", "%.2E"])
def test_a_design_saved_again_is_recognised_and_a_changed_one_refused(folder, frame, digits):
    before, design = folder.json("analyze")["indices"], design_of(folder)
    design[::-1].to_csv(folder.design, sep=";", decimal=",", float_format=digits, index=False)
    assert folder.json("analyze")["indices"] == before
    design.loc[17, "x2"] = round(design.loc[17, "x2"], 1) + 0.1
    design.to_csv(folder.design, float_format=digits, index=False)
    assert "design.csv:19: run 17 has" in folder.error("analyze")


def test_a_layout_is_never_guessed(folder, frame):
    (folder.path / "sensa.out/design.meta.json").unlink()
    assert "manifest" in folder.error("analyze")
