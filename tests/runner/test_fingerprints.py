"""What makes recorded runs stale, and what must not."""

import os
import shutil
import time

import pytest
import yaml

from tests.helpers import ROOT, UNIT, unit_inputs

ECHO = '#!/bin/sh\necho >> "$CALLS"\necho "y = $1"\n'
READS = '#!/bin/sh\necho >> "$CALLS"\necho "y = $(cat "$1")"\n'


@pytest.fixture
def study(folder, monkeypatch):
    """Writes a sampled study with bin/ on PATH."""
    monkeypatch.setenv("PATH", f"{folder.path}/bin:{os.environ['PATH']}")
    monkeypatch.setenv("CALLS", str(folder.path / "calls"))

    def write(model, files=(), **inputs):
        for name, text in dict(files).items():
            folder.write(name, text)
        spec = unit_inputs("ab", n=2)
        folder.spec(spec | {"inputs": spec["inputs"] | inputs}, model={"outputs": ["y"]} | model)
        folder.sensa("sample", "--force")

    return write


def edit_spec(folder, change):
    spec = yaml.safe_load((folder.path / "sensa.yaml").read_text())
    change(spec)
    folder.spec(spec)


def append(path, text="\n"):
    with open(path, "a") as file:
        file.write(text)


def test_a_linked_folder_inside_a_copied_one_is_part_of_the_model(folder, study):
    folder.write("shared/w", "1")
    folder.write("case/title", "")
    (folder.path / "case/constant").symlink_to("../shared")
    study({"command": "./m case/constant/w {a}", "copy": ["case"]}, {"m": READS})
    folder.sensa("run")
    folder.write("shared/more", "")
    assert folder.json("status")["model_changes"] == ["the folder case/constant"]


def test_results_are_analysed_on_a_machine_that_lacks_the_solver(folder, study):
    study({"command": "solver {a} {b}"}, {"bin/solver": ECHO})
    folder.sensa("run")
    (folder.path / "bin/solver").unlink()
    folder.sensa("collect")
    folder.sensa("analyze")
    folder.write("bin/solver", ECHO + "# another build\n")
    assert "the program solver" in folder.error("analyze")


HARMLESS = {
    "an output removed": lambda spec: spec["model"].update(outputs=["z", "y"]),
    "the command spelled as a list": lambda spec: spec["model"].update(command=["./m", "{a}", "{b}"]),
    "a derived input that is not passed": lambda spec: spec.update(derived={"sum": "a + b"}),
    "a constant that is not passed": lambda spec: spec["inputs"].update(g={"dist": "constant", "value": 9.81}),
    "an old file listed under depends": lambda spec: spec["model"].update(depends=["src", "t.txt"]),
    "a unit": lambda spec: spec["inputs"].update(a=UNIT | {"unit": "m"}),
}


@pytest.mark.parametrize("change", HARMLESS.values(), ids=HARMLESS)
def test_an_edit_that_cannot_change_a_result_costs_no_runs(folder, study, change):
    script = '#!/bin/sh\necho >> "$CALLS"\necho "x = 7"; echo "y = $1"; echo "z = $2"\n'
    model = {"command": "./m {a}  {b}", "depends": ["src"], "outputs": ["x", "y", "z"]}
    study(model, {"m": script, "src/a.c": "", "t.txt": ""})
    folder.sensa("run")
    edit_spec(folder, change)
    folder.write("src/.a.c.swp", "")
    folder.sensa("sample", "--force")
    folder.sensa("run")
    assert len(folder.calls) == 8 and (folder.column("z") == folder.column("b", folder.design)).all()


def test_a_file_that_is_listed_under_depends_because_it_has_changed_makes_runs_stale(folder):
    folder.write("t.txt", "1")
    folder.script("cat t.txt")
    folder.sensa("run")
    time.sleep(0.02)  # file times are coarse
    folder.write("t.txt", "2")
    folder.script("cat t.txt", depends=["t.txt"])
    folder.sensa("run")
    assert set(folder.column("y")) == {2}


def test_outputs_that_were_read_by_position_do_not_keep_their_names(folder):
    for outputs in (["y", "z"], ["z", "y"]):
        folder.script("echo $1 $2", outputs=outputs)
        folder.sensa("run")
    assert (folder.column("z") == folder.column("a", folder.design)).all()


def test_a_study_can_move_away_from_a_file_that_it_names_by_its_full_path(folder):
    folder.write("data/t.txt", "1")
    model = {"command": "echo {a}", "depends": [str(folder.path / "data/t.txt")], "outputs": ["y"]}
    folder.spec(unit_inputs("a", n=2), "lab/study/sensa.yaml", model=model)
    folder.sensa("study", "lab/study/sensa.yaml")
    shutil.move("lab/study", "study")
    assert folder.json("status", "study/sensa.yaml")["pending"] == 0


def test_a_change_that_the_user_accepts_costs_no_runs_and_reaches_no_further_back(folder):
    folder.script("echo 0", n=4)
    folder.sensa("run")
    folder.write("model.sh", (folder.path / "model.sh").read_text().replace("echo 0", "echo $1"))
    folder.sensa("sample", "-n", 2, "--force")
    folder.sensa("run")
    append("model.sh", "# a comment\n")
    folder.sensa("run", "--accept-change")
    assert len(folder.calls) == 16 + 8
    folder.sensa("study", "--extend", "--accept-change")
    assert (folder.column("y") == folder.column("a", folder.design)).all()


def test_an_edit_during_the_first_runs_is_not_taken_for_the_models_own_writing(folder):
    folder.write("t.txt", "1")
    body = "cat $3; [ $4 = 0 ] && echo 2 > t.txt; sleep 0.03"
    folder.script(body, n=4, command="./model.sh {a} {b} t.txt {run}")
    assert "t.txt changed while the model was running" in folder.error("run", "-j", 1)
    folder.write("t.txt", "1")
    assert folder.json("status")["done"] == 0  # some were made with the other content


@pytest.mark.parametrize("is_there_already", [False, True])
def test_logs_and_output_folders_are_not_part_of_the_model(folder, is_there_already):
    (folder.path / "out").mkdir()
    if is_there_already:
        folder.write("log.txt", "")
        folder.write("out/old", "")
    body = 'echo $1 | tee -a "$LOG" "$3/$1"'
    folder.script(body, command="./model.sh {a} {b} out", env={"LOG": "log.txt"})
    folder.sensa("run", "-j", 1)
    folder.sensa("run")
    folder.write("log.txt", "emptied")
    folder.write("out/new", "")
    assert folder.json("status")["done"] == len(folder.calls) == 8


def test_a_model_that_reads_the_spec_may_use_any_constant(folder, study):
    for value in (1, 2):
        files = {"m.sh": "sed -n 's/ *value: //p' sensa.yaml"}
        study({"command": "sh m.sh {a} {b}"}, files, g={"dist": "constant", "value": value})
        folder.sensa("run")
    assert set(folder.column("y")) == {2}


def test_a_script_that_the_model_writes_is_not_part_of_it(folder):
    folder.script('echo "echo $1" > job.sh; sh job.sh')
    folder.sensa("run", "-j", 1)
    folder.sensa("study", "--extend", "-j", 1)
    assert folder.json("status")["done"] == 16 >= len(folder.calls) - 3


@pytest.fixture
def released(folder, study):
    """A study that the first release stored, which knew nothing of the solver, the tables or the linked folder."""
    shutil.copytree(ROOT / "tests/fixtures/format-1-coupled", folder.path, symlinks=True, dirs_exist_ok=True)
    (folder.path / "coupled.yaml").rename("sensa.yaml")
    (folder.path / "coupled.out").rename("sensa.out")
    return folder.results.read_bytes()


@pytest.mark.parametrize("changed", ["bin/solver", "data/north.txt", "data/table.txt", "shared/offset"])
def test_a_study_of_the_first_release_stays_fresh_and_is_covered_from_its_next_run(folder, released, changed):
    folder.sensa("analyze")
    folder.sensa("run")
    assert not folder.calls and folder.results.read_bytes() == released
    append(folder.path / changed)
    assert folder.json("status")["done"] == 0 or "stale-results" in folder.codes("analyze")


def test_a_study_of_the_first_release_takes_new_columns_and_grows(folder, released):
    edit_spec(folder, lambda spec: spec["derived"].update(sum="a + b"))
    folder.sensa("study", "--force")
    assert not folder.calls
    folder.sensa("study", "--extend", "--verify", 2)
    assert 2 + 8 <= len(folder.calls) <= 2 + 8 + 3
    (folder.path / "calls").unlink()
    folder.sensa("run", "--rerun", "--shard", "1/2")
    assert len(folder.calls) <= 8 + 3 and folder.json("status")["done"] == 16


def test_runs_still_count_when_an_accepted_change_is_undone(folder):
    folder.script("echo $1")
    folder.sensa("run")
    folder.script("echo $1 # a comment")
    folder.sensa("run", "--accept-change")
    folder.script("echo $1")
    folder.sensa("run")
    assert len(folder.calls) == 8
