"""When recorded runs are repeated unasked, what that costs, and what follows from it."""

import os
import re
import shutil

import numpy as np
import pytest
import yaml

from benchmarks import wrappers
from sensa.runner.integrity.model_files import digest_cache
from sensa.study.run.audits import repeats
from tests.helpers import ROOT, UNIT, codes_in, unit_inputs

# Only the script names the table, so no fingerprint has it.
TIMES_TABLE = 'read k < "${TABLE-table}"; awk "BEGIN {printf \\"%%.15g\\", $k * $1 + $2 + %s}"'
NOISE = "$(od -An -N2 -tu2 /dev/urandom) / 65536"


@pytest.fixture(autouse=True)
def no_wait_for_the_clock(monkeypatch):
    monkeypatch.setattr(repeats, "_CLOCK_SEED_SECONDS", 0)


def finished(folder, term="0", **model):
    folder.write("table", "1\n")
    folder.script(TIMES_TABLE % term, **model)
    assert not folder.codes("run", "-j", 1)


def run(folder, *options, command="run"):
    """Return the number of calls of the model and the command's messages."""
    before = len(folder.calls)
    messages = folder.error(command, "-j", 1, *options, code=0)
    return len(folder.calls) - before, messages


def factors(folder):
    a, b = (folder.column(name, folder.design) for name in "ab")
    return set(np.round((folder.column("y") - b) / a, 6))


def test_an_edit_is_named_then_judged_and_undoing_it_brings_the_runs_back(folder):
    finished(folder)
    folder.write("table", "2\n")
    assert "table, which the model reads" in folder.sensa("analyze").stderr
    calls, messages = run(folder)
    assert calls == 8 + 2 and codes_in(messages) == {"model-changed"} and factors(folder) == {2}
    folder.write("table", "1\n")
    assert run(folder)[0] == 0 and factors(folder) == {1}
    assert "stale-results" not in folder.codes("analyze")


def test_an_edit_that_changes_no_value_costs_one_audit_and_is_remembered(folder):
    finished(folder)
    folder.write("table", "1\n# a comment\n")
    calls, messages = run(folder)
    assert calls == 3 and not codes_in(messages) and run(folder)[0] == 0
    assert "stale-results" not in folder.codes("analyze")


def test_an_edit_that_fixes_failed_runs_has_only_those_made_again(folder):
    folder.write("limit", "0.7")
    folder.script('awk "BEGIN {exit $1 > $(cat limit)}" && echo $1')
    folder.sensa("run", code=3)
    failed = folder.json("status")["failed"]
    folder.write("limit", "1")
    assert run(folder)[0] == 3 + failed and folder.json("status")["done"] == 8


def test_files_that_the_model_does_not_read_draw_no_warning(folder):
    folder.write("notes.md", "a")
    finished(folder, audit=0)
    folder.write("notes.md", "b")
    assert "stale-results" not in folder.codes("analyze")
    calls, messages = run(folder)
    assert calls == 0 and "notes.md" in messages and not codes_in(messages)


def test_sensas_own_files_cost_no_runs_and_match_no_pattern(folder):
    folder.write("model.sh", "echo $1")
    folder.spec(
        unit_inputs("a", n=4), model={"command": "sh model.sh {a}", "copy": "*", "depends": ".", "outputs": "y"}
    )
    folder.sensa("study")
    folder.sensa("analyze", "-o", "indices.json")
    folder.sensa("status", "-o", "status.csv")
    folder.sensa("collect", "-o", "copy.csv")
    folder.write("sensa.out/fits/a.npz", "")
    shutil.copy("sensa.yaml", "other.yaml")
    folder.sensa("sample", "other.yaml")
    folder.write("model.sh", "echo $1")
    assert folder.sensa("run").stderr.count("\n") == 1 and folder.journal.read_text().count('"type":"run"') == 8


def test_a_change_elsewhere_is_found_when_runs_are_added(folder, tmp_path_factory, monkeypatch):
    table = tmp_path_factory.mktemp("far") / "k"
    table.write_text("1\n")
    monkeypatch.setenv("TABLE", str(table))
    finished(folder)
    table.write_text("3\n")
    assert run(folder)[0] == 0
    assert "model-changed" in codes_in(run(folder, "--extend", command="study")[1]) and factors(folder) == {3}


def test_a_change_to_one_categorys_file_is_found(folder):
    sites = [f"site{number}" for number in range(12)]
    for site in sites:
        folder.write(f"data/{site}.txt", "0.123456\n")
    inputs = {"a": UNIT, "site": {"dist": "categorical", "values": sites}}
    folder.spec({"inputs": inputs}, method={"n": 16}, model={"command": "cat data/{site}.txt", "outputs": ["y"]})
    folder.sensa("sample")
    folder.sensa("run")
    site = folder.rows(folder.design)[30]["site"]
    folder.write(f"data/{site}.txt", "7.654321\n")
    folder.sensa("run")
    assert folder.column("y")[30] == 7.654321


@pytest.mark.parametrize("function", [False, True])
def test_an_edit_during_the_runs_does_not_mix_two_models(folder, function):
    folder.write("table", "1\n")
    folder.script(f"[ $(wc -l < calls) = 5 ] && echo 2 > table; {TIMES_TABLE % 0}")
    if function:
        source = """
            k = float(open("table").read())
            def run(x):
                if open("table").read() == "1\\n" and x["a"] > 0.5: open("table", "w").write("2")
                return k * x["a"] + x["b"]
        """
        folder.write("model.py", source.replace("\n            ", "\n"))
        folder.spec(unit_inputs("ab", n=2), model={"function": "model.py:run", "outputs": ["y"]})
    assert folder.codes("run", "-j", 1) == {"model-changed"} and factors(folder) == {2}


@pytest.mark.parametrize(("seconds", "n", "expected"), [(1, 2, 3), (25, 2, 2), (100, 2, 0), (100, 8, 1), (100, 16, 3)])
def test_repeats_cost_under_a_minute_or_a_twentieth_of_the_study(folder, monkeypatch, seconds, n, expected):
    finished(folder, n=n)
    monkeypatch.setattr(repeats.Repeater, "_seconds_each", seconds)
    repeat = repeats.Repeater._repeat

    def slow_repeat(self, row, is_asked):
        self._spent.seconds += seconds
        return repeat(self, row, is_asked)

    monkeypatch.setattr(repeats.Repeater, "_repeat", slow_repeat)
    folder.write("table", "1\n\n")
    assert run(folder)[0] == expected


def test_an_edit_that_cannot_be_audited_is_named_until_it_is_verified_or_accepted(folder):
    finished(folder, audit=0)
    for remedy, calls in (("--verify", 3), ("--accept-change", 0)):
        folder.write("table", f"1\n{remedy}\n")
        for _ in range(2):
            made, messages = run(folder)
            assert made == 0 and codes_in(messages) == {"unverified"} and "table" in messages and remedy in messages
        assert run(folder, remedy)[0] == calls and not codes_in(run(folder)[1])


def test_round_off_is_no_change(folder):
    finished(folder, f"1e-6 * {NOISE}")
    folder.write("table", "1\n\n")
    assert not codes_in(run(folder)[1] + run(folder, "--verify")[1]) and len(folder.calls) == 8 + 6


def test_a_model_that_is_not_repeatable_is_told_so_once_and_never_run_again(folder):
    finished(folder, NOISE)
    calls, messages = run(folder, "--extend", command="study")
    assert calls == 8 + 2 and "not-repeatable" in codes_in(messages)
    calls, messages = run(folder, "--extend", command="study")
    assert calls == 16 and "not-repeatable" not in codes_in(messages)
    assert run(folder, "--verify")[0] == 2


def test_a_model_seeded_by_the_clock_is_not_taken_for_a_changed_one(folder, monkeypatch):
    monkeypatch.setattr(repeats, "_CLOCK_SEED_SECONDS", 1.05)
    folder.write("offset", "0")
    finished(folder, "$(date +%s) % 1000 + $(cat offset)")
    folder.write("offset", "0.5")
    calls, messages = run(folder)
    assert calls == 2 and "not-repeatable" in codes_in(messages)


def test_a_noisy_output_does_not_hide_a_change_of_another(folder):
    body = TIMES_TABLE % 0 + f'; awk "BEGIN {{print \\"\\", {NOISE}}}"'
    folder.write("table", "1\n")
    folder.script(body, outputs=["y", "seconds"])
    folder.sensa("run")
    folder.write("table", "2\n")
    assert "model-changed" in folder.codes("run") and factors(folder) == {2}


def test_two_studies_in_one_folder_do_not_mix_unnoticed(folder):
    meet = "touch here.$3; until [ -e here.sensa ] && [ -e here.other ]; do sleep 0.01; done"
    folder.script(f"{meet}; echo $1 > in.dat; sleep 0.1; cat in.dat", n=3, command="./model.sh {a} {b} sensa")
    spec = yaml.safe_load((folder.path / "sensa.yaml").read_text().replace("} sensa", "} other"))
    folder.spec(spec, "other.yaml", method={"n": 3, "seed": 5})
    folder.sensa("sample", "other.yaml")
    processes = {name: folder.start("run", f"{name}.yaml", "-j", "1") for name in ("sensa", "other")}
    errors = {name: process.communicate()[1] for name, process in processes.items()}
    for name, process in processes.items():
        assert process.returncode == 0 and "[shared-file]" in errors[name]
        if (
            "made again" not in errors[name]
        ):  # it won the races that its audit repeated, and cannot vouch for the others
            folder.sensa("run", f"{name}.yaml", "--rerun", "-j", 1)
        assert list(folder.column("y", f"{name}.out/results.csv")) == list(folder.column("a", f"{name}.out/design.csv"))


def test_a_shared_file_that_cannot_be_audited_is_named_in_the_analysis_too(folder):
    folder.script("echo $1 >> in.dat; sleep 0.1; tail -1 in.dat", n=4, audit=0)
    assert "shared-file" in folder.codes("run", "-j", 4) & folder.codes("analyze") and len(folder.calls) == 16


def test_a_large_named_file_is_read_once(folder, monkeypatch):
    folder.write("mesh", "many nodes")
    monkeypatch.setattr(digest_cache, "_LARGE_BYTES", 5)
    folder.script("echo $1", command="./model.sh {a} {b} mesh")
    folder.sensa("run")
    with monkeypatch.context() as patch:
        patch.setattr(digest_cache, "digest_of_file", None)
        assert folder.json("status")["done"] == 8 and run(folder)[0] == 0
    before = os.stat("mesh")
    folder.write("mesh", "more nodes")
    os.utime("mesh", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert folder.json("status")["done"] == 0


def test_an_earlier_release_s_runs_are_not_repeated_but_its_search_still_holds(folder):
    shutil.copytree(ROOT / "tests/fixtures/format-2", folder.path, dirs_exist_ok=True)
    before = (folder.path / "sobol.out/results.csv").read_bytes()
    assert "Repeating" not in folder.sensa("run", "sobol.yaml").stderr
    assert (folder.path / "sobol.out/results.csv").read_bytes() == before
    with open("weights.sh", "a") as file:
        file.write("\n")
    assert folder.json("status", "sobol.yaml")["model_changes"] == ["the file weights.sh"]


def test_a_stored_study_with_audits_opens_and_repeats_nothing(folder):
    shutil.copytree(ROOT / "tests/fixtures/audited-2", folder.path, dirs_exist_ok=True)
    before = folder.results.read_bytes()
    calls, messages = run(folder)
    assert calls == 0 and codes_in(messages) == {"odd-ending"} and folder.results.read_bytes() == before
    folder.write("table", "5\n")
    assert "stale-results" in folder.codes("analyze")


def test_a_half_done_study_is_analysed_from_its_journal_without_the_interpreter(folder):
    folder.write("model.py", "def run(x): return x['a'] + 2 * x['b']")
    (folder.path / "python").symlink_to(shutil.which("python3"))
    model = {"function": "model.py:run", "python": "./python", "outputs": ["y"]}
    folder.spec(unit_inputs("ab", name="surrogate", n=40), model=model)
    folder.sensa("sample")
    folder.sensa("run", "-j", 1)
    lines = folder.journal.read_text().splitlines(keepends=True)
    folder.write(folder.journal, "".join(line for line in lines if not re.search(r'"run":[23]\d', line)))
    folder.results.unlink()
    (folder.path / "python").unlink()
    assert folder.json("status")["done"] == 20 and "20 of 40 runs" in folder.error("analyze", code=3)
    assert folder.json("analyze", "--drop-failed")["outputs"][0]["mean"] == pytest.approx(1.5, abs=0.01)
    assert "there is no program ./python" in folder.error("run")


def test_results_that_differ_from_the_journal_are_named_unless_only_rounded(folder):
    finished(folder)
    rows = [(row["run"], float(row["y"])) for row in folder.rows()]
    for factor in (1, 1.5):
        folder.write(folder.results, "run,y\n" + "".join(f"{run},{factor * y:.3g}\n" for run, y in rows))
        assert ("foreign-results" in folder.codes("analyze")) == (factor != 1)


@pytest.mark.parametrize("kind", ["changed", "killed", "correct"])
@pytest.mark.parametrize("seed", range(3))
def test_generated_wrappers(kind, seed):
    found = wrappers.trial(kind, seed)
    assert not found.is_bad(kind), found


def test_generated_wrappers_that_share_a_file():
    """A race is a matter of chance, and about one in thirty escapes."""
    assert sum(wrappers.trial("shared", seed).is_bad("shared") for seed in range(2, 6)) <= 1
