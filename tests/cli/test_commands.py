import os
import pty
import subprocess
import sys

import pytest

from sensa.cli import main
from tests.helpers import SENSA, unit_inputs

HEAVY = {"numpy", "scipy.stats", "scipy", "pandas"}


def imported(*arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "sensa", *arguments], capture_output=True, text=True, check=True
    )
    return {line.split("|")[-1].strip() for line in done.stderr.splitlines()}


def test_commands_load_only_what_they_need(folder):
    folder.script("echo $1")
    assert not HEAVY & (imported("--help") | imported("run"))
    assert HEAVY & imported("analyze", "--estimator", "saltelli") == {"numpy", "scipy"}


@pytest.mark.parametrize("name", main.commands)
def test_each_help_has_an_example(folder, name):
    assert f"  sensa {name}" in folder.sensa(name, "--help").stdout.partition("Example")[2]


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish"])
def test_shell_completion(shell):
    words = {"COMP_WORDS": "sensa analyze --estimator ja", "COMP_CWORD": "ja" if shell == "fish" else "3"}
    done = subprocess.run(
        SENSA, env=os.environ | words | {"_SENSA_COMPLETE": f"{shell}_complete"}, capture_output=True, text=True
    )
    assert "jansen" in done.stdout and "janon" in done.stdout and "homma" not in done.stdout


@pytest.mark.parametrize("no_color", ["", "1"])
def test_a_terminal_gets_a_progress_bar_unless_no_color_is_set(folder, no_color):
    folder.script("sleep 0.15; echo $1")
    ours, theirs = pty.openpty()
    process = subprocess.Popen(
        [*SENSA, "run", "-j", "1"], stderr=theirs, env=os.environ | {"NO_COLOR": no_color, "TERM": "xterm"}
    )
    os.close(theirs)
    shown = b""
    while b"Wrote" not in shown:
        shown += os.read(ours, 4096)
    assert process.wait() == 0 and (b"\x1b[" in shown) == (b" left" in shown) == (not no_color)
    os.close(ours)


def test_init_overwrites_nothing_and_suggests_examples(folder):
    folder.write("sensa.yaml", "mine")
    assert "--force" in folder.error("init") and not (folder.path / "model.py").exists()
    assert "did you mean 'ishigami'" in folder.error("init", "new", "--example", "ishigamy")


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("validate none.yaml", "sensa init"),
        ("run --dir nowhere", "sensa sample"),
        ("run --shard 4/3", "I/N"),
        ("analyze --confidence 95", "between 0 and 1"),
        ("analyze --bootstrap 0", "resamples"),
        ("analyze -o sensa.yaml/x.json", "cannot write"),
        ("study --max-runs 5", "--until-width"),
        ("sample --extend --seed 9", "Leave out --seed"),
    ],
)
def test_bad_usage_names_the_remedy(folder, arguments, expected):
    folder.made_elsewhere(unit_inputs(n=2), lambda x: x["a"])
    assert expected in folder.error(*arguments.split())


def test_files_can_be_anywhere(folder):
    folder.script("echo $1")
    folder.sensa("sample", "-o", "d/my design.csv")
    files = "--design", "d/my design.csv", "--results", "r/y.csv"
    folder.sensa("run", *files[:2], "-o", "r/y.csv")
    assert folder.json("status", *files)["done"] == folder.json("analyze", *files)["runs"] == 8
    assert (folder.path / "r/y.journal.jsonl").exists() and not folder.results.exists()
