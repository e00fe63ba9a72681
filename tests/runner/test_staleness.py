import shutil

import pytest

from tests.helpers import unit_inputs


@pytest.mark.parametrize("changed", ["model.sh", "src/a.c", "deck.tpl", "table.dat"])
def test_after_a_change_old_runs_are_neither_mixed_nor_deleted(folder, changed):
    for name in ("src/a.c", "deck.tpl", "table.dat"):
        folder.write(name, "")
    folder.script(
        "echo $1", command="./model.sh {a} {b} --table=table.dat", depends=["src/*.c"], templates={"deck": "deck.tpl"}
    )
    folder.sensa("run")
    before = (folder.path / changed).read_text()
    folder.write(changed, before + "# new\n")
    assert f"stale: the model has changed since (the file {changed})" in folder.error("analyze")
    assert "stale" in folder.json("analyze", "--allow-stale")["warnings"][0]
    assert folder.json("status")["pending"] == 8 and "left as it was" in folder.error("collect", code=3)
    assert f"The model has changed: the file {changed}" in folder.sensa("run").stderr
    folder.write(changed, before)
    folder.sensa("study")
    assert len(folder.calls) == 16


def test_touching_moving_and_other_settings_keep_the_runs(folder):
    folder.script("echo $1")
    folder.sensa("run")
    folder.script("echo $1", timeout=99, retries=2)
    shutil.copytree(folder.path, folder.path.with_name(folder.path.name + "-moved"), copy_function=shutil.copy)
    folder.sensa("study", f"{folder.path}-moved/sensa.yaml")
    assert len(folder.calls) == 8


@pytest.mark.parametrize("is_there_already", [False, True])
def test_a_file_that_the_model_writes_is_not_part_of_it(folder, is_there_already):
    if is_there_already:
        folder.write("calls", "")
    folder.script("echo $1", command="./model.sh {a} {b} calls")
    folder.sensa("study")
    folder.sensa("study")
    assert len(folder.calls) == 8


def test_a_change_during_the_runs_stops_them(folder):
    folder.write("table.dat", "1")
    folder.script("[ $3 = 4 ] && echo 2 > table.dat; echo $1", command="./model.sh {a} {b} {run}", depends="table.dat")
    assert "table.dat changed while the model was running" in folder.error("run", "-j", 1)
    folder.write("table.dat", "1")
    assert folder.json("status")["done"] == 4


def test_a_new_output_is_read_from_kept_folders(folder):
    body = 'echo "y = $1"; echo "z = $2" > out.txt'
    folder.script(body, keep="all", outputs={"y": {}, "first": {"from": "out.txt", "regex": "z = (.*)"}})
    folder.sensa("run")
    folder.script(body, keep="all", outputs={"y": {}, "z": {"from": "out.txt"}})
    assert "how z is read" in folder.error("analyze")
    folder.sensa("collect", "--reparse")
    folder.sensa("study")
    assert len(folder.calls) == 8 and (folder.column("z") == folder.column("b", folder.design)).all()


def test_mending_a_regex_needs_no_new_runs(folder):
    for pattern, code in (("typo (.*)", 3), ("T (.*)", 0)):
        folder.script("echo T $1 > out", outputs={"y": {"from": "out", "regex": pattern}})
        folder.sensa("run", code=code)
    assert len(folder.calls) == 8


def test_a_spec_without_a_model_cannot_run_but_has_a_status(folder):
    folder.made_elsewhere(unit_inputs(n=2), lambda x: x["a"])
    assert "nothing to run" in folder.error("run") and folder.json("status")["done"] == 10


def test_results_made_elsewhere_are_kept_when_sensa_writes_its_own(folder):
    folder.script("echo $1", command="model.sh {a} {b}")
    folder.write(folder.results, "run,y\n0,42\n")
    folder.sensa("run")
    folder.sensa("run")
    assert [path.read_text() for path in folder.path.glob("sensa.out/earlier/*")] == ["run,y\n0,42\n"]
