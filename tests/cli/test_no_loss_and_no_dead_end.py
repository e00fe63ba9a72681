"""No command writes over what a study needs, and every failure ends in a line with a remedy that works."""

import shutil
import subprocess
import sys
import time

import pytest

from tests.helpers import SENSA


@pytest.fixture
def study(folder):
    folder.script("echo $1", n=4, audit=0)
    folder.sensa("study", "-o", "baseline.json")
    return folder


def contents(folder):
    return {path: path.read_bytes() for path in folder.path.rglob("*") if path.is_file()}


def test_no_command_writes_over_a_file_of_the_study_or_its_own_input(study):
    shutil.copy(study.results, "old.csv")
    shutil.copytree("sensa.out", "other.out")
    (study.path / "alias.csv").symlink_to(study.results)
    before = contents(study)
    own = [f"sensa.out/{name}" for name in ("design.meta.json", "results.meta.json", "results.journal.jsonl")]
    own += ["sensa.yaml", "model.sh", "sensa.out/design.history.jsonl", "other.out/results.journal.jsonl"]
    tables = ["sensa.out/../sensa.out/design.csv", "alias.csv", "other.out/design.csv", "other.out/results.csv"]
    refused = [[command, "-o", name] for command in ("analyze", "sample", "run") for name in own]
    refused += [[command, "-o", name] for command in ("status", "study", "report", "plot") for name in tables]
    refused += [
        ["run", "-o", "sensa.out/design.csv"],
        ["run", "-o", "sensa.out/design.txt"],  # its note would be the design's manifest
        ["run", "--results", "model.sh"],
        ["collect", "-o", "other.out/design.csv"],
        ["sample", "--force", "-o", "sensa.out/results.csv"],
        ["reduce", "--force", "-o", "sensa.yaml"],
        ["analyze", "--results", "old.csv", "-o", "old.csv"],
        ["analyze", "--data", "old.csv", "-o", "old.csv"],
        ["compare", "old.csv", "sensa.out/results.csv", "-o", "old.csv"],
        ["check", "--baseline", "baseline.json", "-o", "baseline.json"],
        ["check", "--baseline", "baseline.json", "--junit", "sensa.yaml"],
        ["check", "--baseline", "baseline.json", "--junit", "out.xml", "-o", "out.xml"],
    ]
    for arguments in refused:
        assert "Name another file" in study.error(*arguments), arguments
    assert contents(study) == before


def test_results_whose_journal_is_lost_are_kept_before_they_are_replaced(study):
    results = study.results.read_bytes()
    study.journal.unlink()
    time.sleep(0.1)  # file times are coarse
    study.sensa("run", "--shard", "1/2")
    study.sensa("collect", code=3)
    assert [path.read_bytes() for path in study.path.glob("sensa.out/earlier/*")] == [results]


def test_a_command_may_write_its_own_kind_of_file_again(study):
    for _ in range(2):
        study.sensa("sample", "-o", "sensa.out/design.csv")
        study.sensa("run", "-o", "sensa.out/results.csv")
        study.sensa("collect", "-o", "all.csv")
        study.sensa("study", "--design", study.design, "--results", study.results, "-o", "sensa.out/results.json")
        study.sensa("analyze", "-o", "sensa.out/indices.csv")


@pytest.mark.parametrize(
    "arguments",
    [["check", "--tolerance", "nan"], ["run", "--timeout", "nan"], ["study", "--until-width", "inf"]],
)
def test_an_option_takes_only_a_finite_number(folder, arguments):
    assert "finite number" in folder.error(*arguments)


def test_a_fault_of_sensas_own_is_no_failed_check(study, monkeypatch):
    monkeypatch.delenv("SENSA_TRACEBACK")
    monkeypatch.setattr("sensa.study.status.current_tally", lambda *_: 1 / 0)
    assert "ZeroDivisionError" in study.error("status")


@pytest.mark.parametrize("redirection", [">&-", ">/dev/full"])
def test_standard_output_that_cannot_be_written(redirection):
    done = subprocess.run(["sh", "-c", f'"$@" --help {redirection}', "sh", *SENSA], capture_output=True, text=True)
    assert done.returncode == 2 and len(done.stderr.splitlines()) == 1


def test_an_interrupt_while_sensa_starts():
    script = """
import runpy, sys
class Interrupt:
    def find_spec(self, name, *_):
        if name == "click":
            raise KeyboardInterrupt
sys.meta_path.insert(0, Interrupt())
runpy.run_module("sensa", run_name="__main__")
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "Interrupted.\n")


DAMAGE = {
    "a changed cell": lambda out: (out / "design.csv").write_text(
        (out / "design.csv").read_text().replace(",0.", ",1.", 1)
    ),
    "no design": lambda out: (out / "design.csv").unlink(),
    "no manifest": lambda out: (out / "design.meta.json").unlink(),
    "half a manifest": lambda out: (out / "design.meta.json").write_text('{"format": 1, "meth'),
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_sample_restores_an_extended_design_as_the_error_says(study, damage):
    study.sensa("study", "--extend")
    design = study.design.read_bytes()
    damage(study.design.parent)
    assert "`sensa sample`" in study.error("run")
    study.sensa("sample")
    study.sensa("run")
    assert study.design.read_bytes() == design and len(study.calls) == 32


def test_collect_restores_the_note_on_the_results_as_the_error_says(study):
    study.write("sensa.out/results.meta.json", "{")
    assert "`sensa collect`" in study.error("analyze")
    study.sensa("collect")
    study.sensa("analyze")
