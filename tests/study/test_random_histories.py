"""Random sequences of commands, edits and kills. After each, a row that is `ok` holds the present model's answer.

SENSA_HISTORIES sets how many sequences are tried.
"""

import os
import random
import shutil
import warnings

import pytest
from click.testing import CliRunner

import sensa
from sensa.cli import main
from sensa.files.paths import StudyPaths
from sensa.study.state.opening import open_design, open_results

STEPS = 30
# Each weight comes from another kind of file. `unseen` is in no fingerprint. The model kills sensa when told to.
SOLVER = """#!/bin/sh
. ./weights.sh
read table < "$TABLE"; read unseen < unseen
echo >> calls
if [ -e fuse ]; then
    read calls signal pid < fuse
    [ $(wc -l < calls) -ge $calls ] && { kill -$signal $pid; echo "y = -1"; echo "z = -1"; exit; }
fi
[ "${1#0.9}" = "$1" ] || exit 1
exec awk "BEGIN {OFMT = \\"%%.17g\\"; print \\"y =\\", %d * $1 + $SOURCED * $2; print \\"z =\\", $table + $unseen * $2}"
"""


class History:
    def __init__(self, folder, seed):
        self.folder, self.random, self.log = folder, random.Random(seed), []
        self.weights = dict.fromkeys(("solver", "sourced", "table", "unseen"), 1)
        self.before_edit = None
        self.top, self.seed, self.outputs, self.derived = 1, 1, ["y", "z"], {}
        self.write_model()
        self.write_spec()

    def write_model(self):
        self.folder.write("bin/solver", SOLVER % self.weights["solver"])
        self.folder.write("weights.sh", f"SOURCED={self.weights['sourced']}\n")
        self.folder.write("table.txt", f"{self.weights['table']}\n")
        self.folder.write("unseen", f"{self.weights['unseen']}\n")

    def write_spec(self):
        inputs = {"a": {"dist": "uniform", "min": 0, "max": 1}, "b": {"dist": "uniform", "min": 0, "max": self.top}}
        model = {"command": "solver {a} {b}", "env": {"TABLE": "table.txt"}, "outputs": self.outputs}
        self.folder.spec({"inputs": inputs, "derived": self.derived}, method={"n": 2, "seed": self.seed}, model=model)

    def sensa(self, *arguments):
        """The exit status, which must be that of a success or a refusal."""
        result = CliRunner().invoke(main, arguments, catch_exceptions=False)
        self.log.append(f"{' '.join(arguments)}: {result.exit_code}")
        assert result.exit_code in (0, 2, 3), self.log
        return result.exit_code

    def sample(self):
        self.sensa("sample", *self.random.choice([[], ["--force"], ["--force"]]))

    def extend(self):
        if self.folder.design.exists() and len(self.folder.rows(self.folder.design)) < 24:
            self.sensa("sample", "--extend")

    def run(self):
        self.sensa("run", *self.random.choice([[], ["--shard", "1/2"], ["--shard", "2/2"], ["--retry-failed"]]))

    def rerun(self):
        self.sensa("run", "--rerun")

    def collect(self):
        self.sensa("collect", *self.random.choice([[], ["--reparse"]]))

    def kill(self, *options, earliest=1):
        arguments = ["run", *(options or self.random.choice([["-j", "2"], ["-j", "2", "--rerun"]]))]
        call = len(self.folder.calls) + self.random.randint(earliest, 6)
        fuse = f"{call} {self.random.choice(['TERM', 'KILL'])}"
        self.log.append(f"{arguments} killed at {fuse}")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # of forking beside threads
            child = os.fork()
        if not child:
            try:
                self.folder.write("fuse", f"{fuse} {os.getpid()}\n")
                CliRunner().invoke(main, arguments)
            finally:
                os._exit(0)
        os.waitpid(child, 0)
        os.remove("fuse")

    def edit_model(self):
        self.before_edit = dict(self.weights)
        self.weights[self.random.choice(["solver", "sourced", "table"])] = 2 + len(self.log)
        self.log.append(f"weights {self.weights}")
        self.write_model()

    def undo_edit(self):
        if self.before_edit:
            self.weights, self.before_edit = self.before_edit, None
            self.log.append(f"weights {self.weights}")
            self.write_model()

    def edit_unseen(self):
        """The user knows to verify such a change. The rerun that follows is killed, and perhaps both are undone."""
        self.sensa("sample", "--force")
        self.sensa("run", "--allow-failures")
        earlier = self.weights["unseen"]
        self.weights["unseen"], self.before_edit = 2 + len(self.log), None
        self.write_model()
        self.kill("-j", "1", "--verify", "1", earliest=2)
        if self.random.random() < 0.3:
            self.weights["unseen"] = earlier
            self.write_model()
            self.sensa("collect", "--undo-rerun")

    def edit_spec(self):
        name, values = self.random.choice(
            [
                ("top", [1, 2]),
                ("seed", [1, 2]),
                ("outputs", [["y", "z"], ["z", "y"], ["z"]]),
                ("derived", [{}, {"c": "2 * a"}]),
            ]
        )
        setattr(self, name, self.random.choice(values))
        self.log.append(f"{name} = {getattr(self, name)}")
        self.write_spec()

    def keep_copy(self):
        if self.folder.results.exists():
            shutil.copy(self.folder.results, "copy.csv")

    def checked_rows(self, path):
        """How many rows of the file sensa would analyse without a word. All must be right."""
        try:
            spec = sensa.load_spec("sensa.yaml")
            design = open_design(spec, self.folder.design)
            results = open_results(spec, design, StudyPaths(self.folder.design, path))
        except sensa.SensaError:
            return 0
        if any("stale" in warning for warning in results.warnings):
            return 0
        weights, x, frame = self.weights, design.to_frame(), results.to_frame()
        assert x.b.max() <= self.top
        answers = {
            "y": weights["solver"] * x.a + weights["sourced"] * x.b,
            "z": weights["table"] + weights["unseen"] * x.b,
        }
        is_ok = frame.status == "ok"
        # A copy is not known to be older than a change that no fingerprint sees, and on which z depends.
        for name in self.outputs if path.name != "copy.csv" else {"y"}.intersection(frame):
            assert list(frame[name][is_ok]) == pytest.approx(list(answers[name][is_ok]), rel=1e-12), self.log
        return is_ok.sum()


@pytest.mark.parametrize("seed", range(int(os.environ.get("SENSA_HISTORIES", 3))))
def test_every_ok_row_is_the_present_models_answer(folder, monkeypatch, seed):
    monkeypatch.setenv("PATH", f"{folder.path}/bin:{os.environ['PATH']}")
    history = History(folder, seed)
    steps = "sample sample extend run run run rerun collect collect kill kill edit_model undo_edit edit_spec edit_spec"
    history.sample()
    for step in history.random.choices([*steps.split(), "edit_unseen", "edit_unseen", "keep_copy"], k=STEPS):
        getattr(history, step)()
        history.checked_rows(folder.results)
        history.checked_rows(folder.path / "copy.csv")
        history.sensa("collect", "-o", "journal.csv")
        history.checked_rows(folder.path / "journal.csv")
        for path in folder.path.glob("journal.*"):
            path.unlink()
    # From any state, the ordinary commands lead to a complete study.
    assert history.sensa("sample", "--force") == 0 == history.sensa("run", "--allow-failures"), history.log
    assert history.checked_rows(folder.results) == (folder.column("a", folder.design) < 0.9).sum()
