import os
import sys

import pytest

from tests.helpers import UNIT, assert_near, record_of, unit_inputs

NASTY = ["$(touch hit)", "`touch hit`", "a b", "it's", 'say "x"', "; touch hit", "*", "a,b", "{run}"]


def one_row(folder, model, code=0, inputs=None):
    folder.spec({"inputs": inputs or {"a": UNIT}, "model": model})
    return folder.sensa("validate", "--try", code=code).output


@pytest.mark.parametrize(
    ("printed", "rule", "expected"),
    [
        ('log\n{"y": 1.5,\n "z": 2}\n', {}, "y = 1.5"),
        ("max y = 9\ny = 1\ny = 1.2D+03 m\n", {}, "y = 1200.0"),
        ("step 1 of 2\n 1.2-104\n", {}, "y = 1.2e-104"),
        ("y[10] = 1\ny[2e4] = 3\n", {}, "y[20000] = 3.0"),
        ("T 1.5\nT 2.5D+01\n", {"regex": r"T ([0-9.]+)"}, "y = 25.0"),
        ("T 1.5\nT 2.5\n", {"regex": r"T (\S+)", "pick": "first"}, "y = 1.5"),
        ('{"r": {"peaks": [1, 7]}}', {"json": "r.peaks[1]"}, "y = 7.0"),
        ('{"t": [5, 6], "v": [1, 7]}', {"json": "v", "along": "t"}, "y[6] = 7.0"),
        ("Title\n time  dose\n 1.0  3D0\n 2.0  4D0\n", {"column": "dose", "along": "time"}, "y[2] = 4.0"),
        ("1 3\n2 4\n", {"column": "2"}, "y = 4.0"),
    ],
)
@pytest.mark.parametrize("source", ["stdout", "out.txt"])
def test_reading_an_output(folder, printed, rule, expected, source):
    folder.write("printed", printed)
    command = "cat printed" if source == "stdout" else "cp printed out.txt"
    assert expected in one_row(folder, {"command": command, "outputs": {"y": rule | {"from": source}}})


@pytest.mark.parametrize("printed", ["y = *****", "y = 1.5abc", "y = NaN", "y = 1,5", "1 2", "done"])
def test_unreadable_output_fails_and_is_shown(folder, printed):
    folder.write("printed", printed)
    shown = one_row(folder, {"command": "cp printed out.txt", "outputs": {"y": {"from": "out.txt"}}}, code=3)
    assert "cannot read out.txt" in shown and f"    {printed}" in shown


@pytest.mark.parametrize(
    "command",
    [
        "./note.sh {c}",
        "./note.sh {c} # shell",
        './note.sh "{c}" # shell',
        "./note.sh '{c}' # shell",
        './note.sh "$(echo "{c}")" # shell',
    ],
)
def test_values_stay_text(folder, command):
    folder.write("note.sh", '#!/bin/sh\nprintf "%s|%s\\n" $# "$1" >> seen\necho 1')
    model = {"command": command, "shell": "shell" in command, "outputs": ["y"]}
    folder.spec({"inputs": {"c": {"dist": "categorical", "values": NASTY}}, "method": "factorial", "model": model})
    folder.sensa("study")
    assert sorted((folder.path / "seen").read_text().splitlines()) == sorted(f"1|{value}" for value in NASTY)
    assert not (folder.path / "hit").exists()


def test_integers_stay_integers_and_identical_rows_run_once(folder):
    folder.script("echo $1")
    inputs = {"a": {"dist": "integer", "min": 3, "max": 4}, "b": {"dist": "categorical", "values": ["007", "1.50"]}}
    folder.spec({"inputs": inputs, "method": {"n": 16}, "model": {"command": "./model.sh {a} {b}", "outputs": ["y"]}})
    folder.sensa("study")
    assert sorted(folder.calls) == ["3 007", "3 1.50", "4 007", "4 1.50"] and len(folder.rows()) == 64


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-8-sig"])
def test_a_template_keeps_its_encoding_and_line_ends(folder, encoding):
    folder.write("deck.tpl", "é {x} <<a:8.3f>> <<run>>\r\n".encode(encoding))
    folder.script("echo 1", templates={"in/deck": "deck.tpl"}, delimiters=["<<", ">>"], keep="all")
    folder.sensa("run")
    (deck,) = folder.path.glob("sensa.out/results.runs/0-*/in/deck")
    assert deck.read_bytes() == f"é {{x}} {folder.column('a', folder.design)[0]:8.3f} 0\r\n".encode(encoding)


def test_copies_links_environment_input_and_several_commands(folder):
    for name in ("data/copied", "linked"):
        folder.write(name, "1\n")
    model = {
        "commands": [
            ["sh", "-c", "test -L linked && cat - linked >> copied"],
            ["sh", "-c", 'echo "$MORE" >> copied; paste -s copied'],
        ],
        "copy": "data/*",
        "link": "linked",
        "env": {"MORE": "{g}"},
        "stdin": "{g:.1f}",
        "outputs": list("pqrs"),
    }
    shown = one_row(folder, model, inputs={"a": UNIT, "g": {"dist": "constant", "value": 7}})
    assert all(line in shown for line in ("p = 1.0", "q = 7.0", "r = 1.0", "s = 7.0", "MORE=7"))
    assert (folder.path / "data/copied").read_text() == "1\n"


def test_an_older_file_is_never_read(folder):
    folder.write("out.txt", "1\n")
    folder.script("exit 0", copy=["*.txt"], outputs={"y": {"from": "out.txt"}})
    assert "did not write out.txt" in folder.error("run", code=3)


def test_paths_are_relative_to_the_spec(folder):
    folder.write("my study/model.py", "open('out', 'w').write('2')")
    folder.spec(
        unit_inputs("a", n=2),
        "my study/s.yaml",
        model={"command": "{python} model.py {a}", "outputs": {"y": {"from": "out"}}},
    )
    folder.sensa("study", "my study/s.yaml")
    assert folder.column("y", "my study/s.out/results.csv").tolist() == [2] * 4
    assert not os.listdir("my study/s.out/results.runs")


def test_a_dry_run_shows_everything_and_runs_nothing(folder):
    folder.write("deck.tpl", "a is {a:.9f}")
    folder.script("echo 1", templates={"deck": "deck.tpl"})
    shown = folder.sensa("run", "--dry-run").stdout
    assert (
        f"a is {folder.column('a', folder.design)[0]:.9f}" in shown
        and "8 distinct rows" in shown
        and "y: from stdout" in shown
    )
    assert not folder.calls and not folder.journal.exists()


def test_a_coarse_format_and_an_unused_input_are_warned_of(folder):
    folder.script("echo 1", command="./model.sh {a:.0f}")
    warnings = folder.sensa("validate").stderr
    assert "{a:.0f} rounds" in warnings and "passes b to the model" in warnings and not folder.calls


def test_a_batch_is_joined_by_run_and_halved_to_find_a_crash(folder):
    program = 'BEGIN {print "y,run"} $1 == 5 {exit 1} {print ($1 == 9 ? "NaN" : $2) "," $1}'
    body = f"tail -n +2 | sort -rn | awk -F, '{program}'"
    folder.script(body, n=4, command="./model.sh", batch=8)
    assert "2 of 16 runs failed: 5 and 9" in folder.error("run", code=3)
    pairs = zip(folder.rows(), folder.rows(folder.design), strict=True)
    assert all(result["y"] == row["a"] for result, row in pairs if row["run"] not in ("5", "9"))


DRIVER = f"""#!{sys.executable} -S
import os, sys
assert sys.argv[1:] == [os.environ["DAKOTA_PARAMETERS_FILE"], os.environ["DAKOTA_RESULTS_FILE"]]
values, tags = zip(*(line.split() for line in open(sys.argv[1])))
assert tags == ("variables", "a", "b", "functions", "ASV_1:p", "ASV_2:q", "derivative_variables", "DVV_1:a",
                "DVV_2:b", "analysis_components", "eval_id"), tags
open(sys.argv[2], "w").write("FAIL" if values[-1] == "3" else values[1] + " p\\n" + values[2] + "\\n")
"""


def test_a_dakota_driver(folder):
    folder.write("driver", DRIVER)
    folder.script("", command="./driver", protocol="dakota", outputs=["p", "q"])
    assert "Run 2: cannot read results.out: the driver reported failure" in folder.error("run", code=3)
    assert (folder.column("q")[3:] == folder.column("b", folder.design)[3:]).all()


def test_a_stochastic_models_noise_gets_its_own_share(folder):
    folder.write("m.awk", 'NR == 1 {print "y"} NR > 1 {srand($3 + 0); rand(); print $2 + 2 * rand()}')
    folder.spec(
        unit_inputs("a", n=1024),
        model={"command": "awk -F, -f m.awk", "batch": 4096, "stochastic": True, "outputs": ["y"]},
    )
    found = folder.json("study")
    assert_near(record_of(found, "ST", "seed"), 0.8)
    assert_near(record_of(found, "ST", "a"), 0.2)


def test_series_at_other_positions_are_never_lined_up(folder):
    folder.script(
        'echo "y[1] = $1"; [ $3 = 0 ] && echo "y[3] = 1" || echo "y[2] = 1"', command="./model.sh {a} {b} {run}"
    )
    assert "disagree on the positions of y" in folder.error("run", code=3)
    folder.sensa("run", "--allow-failures")
    assert folder.rows()[0]["status"] == "failed"
    assert list(folder.rows()[0]) == ["run", "status", "y[1]", "y[2]"]
