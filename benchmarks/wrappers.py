"""Whether the runner catches wrappers that share a file, are changed or are killed, and leaves correct ones alone.

A seeded generator writes each model as a wrapper and a solver, in languages, folders and ways of calling that are drawn
independently. Every model's true output is a + k * b. Run it with `python -m benchmarks.wrappers [COUNT [FIRST_SEED]]`.
"""

import contextlib
import csv
import os
import random
import re
import shutil
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import yaml
from click.testing import CliRunner

from benchmarks.common import table, verdict
from sensa.cli import main as sensa

KINDS = ("shared", "changed", "killed", "correct")
AUDIT = 3
PYTHON = f"{sys.executable} -S"
SUFFIXES = ["", ".dat", ".yaml", ".py", ".md", ".log", ".out", ".lock", ".json", ".png", ".csv", ".tmp", ".5", "~"]
LAST_WORDS = ["converged", "Normal termination", "Berechnung beendet", "calcul terminé", "計算終了", "OK"]
CHATTER = ["12 Killed   by predators", "0 errors", "Fehler: 0", "step failed 0 times", "Aborted trips: 3", "Terminated"]


class Language(NamedTuple):
    """How a language spells each step. A step is a format of text; the program's variables are a, b, k, y and run."""

    interpreter: str
    suffix: str
    start: str
    write: str  # a to the file at {0}
    append: str
    read: str  # variable {1} from the last line of the file at {0}
    sleep: str
    compute: str
    say: str  # {0} on standard output
    complain: str  # {0} on standard error
    show: str  # y, after {0}
    die: str  # of signal {0} if a < {1}
    calls: tuple[str, ...]  # ways to start the command {0} with a, b and run, which all ignore its fate
    own_name: str  # a suffix that names a file after the run


def shell(interpreter):
    calls = (
        '{0} "$a" "$b" $run',
        "{0} $a $b $run | cat",
        'text=$({0} $a $b $run); echo "$text"',
        "{0} $a $b $run 2>&1",
        "{0} $a $b $run > said.$run 2>&1; cat said.$run",
        "{0} $a $b $run > said.$$ 2>&1; grep y said.$$; rm said.$$",
        "solve() {{\n {0} \\\n $a $b $run\n}}\nsolve",
        "{0} $a $b $run & wait",
    )
    return Language(
        interpreter,
        ".sh",
        "a=$1 b=$2 run=$3 k=2",
        'echo $a > "{0}"',
        'echo $a >> "{0}"',
        'while read line; do {1}=$line; done < "{0}"',
        "sleep {0}",
        'y=$(awk "BEGIN {printf \\"%.12g\\", $a + $k * $b}")',
        'echo "{0}"',
        'echo "{0}" >&2',
        'echo "{0}$y"',
        'awk "BEGIN {{exit !($a < {1})}}" && kill -{0} $$',
        calls,
        "$run",
    )


LANGUAGES = [
    shell("sh"),
    shell("bash"),
    Language(
        "perl",
        ".pl",
        "($a, $b, $run) = @ARGV; $k = 2; $| = 1;",
        'open F, ">", "{0}"; print F "$a\\n"; close F;',
        'open F, ">>", "{0}"; print F "$a\\n"; close F;',
        'open F, "<", "{0}"; ${1} = $_ + 0 while <F>; close F;',
        "select undef, undef, undef, {0};",
        "$y = $a + $k * $b;",
        'print "{0}\\n";',
        'print STDERR "{0}\\n";',
        'print "{0}$y\\n";',
        'kill "{0}", $$ if $a < {1};',
        ('system "{0} $a $b $run";', "print `{0} $a $b $run`;"),
        "$run",
    ),
    Language(
        PYTHON,
        ".py",
        "import os, sys, time; a, b, run, k = float(sys.argv[1]), float(sys.argv[2]), sys.argv[3], 2",
        'with open(f"{0}", "w") as file: print(a, file=file)',
        'with open(f"{0}", "a") as file: print(a, file=file)',
        '{1} = float(("0 " + open(f"{0}").read()).split()[-1])',
        "time.sleep({0})",
        "y = a + k * b",
        'print(f"{0}", flush=True)',
        'print(f"{0}", file=sys.stderr)',
        'print(f"{0}{{y}}", flush=True)',
        'if a < {1}: os.kill(os.getpid(), getattr(__import__("signal"), "SIG{0}"))',
        ('os.system(\n    f"{0} {{a}} {{b}} {{run}}"\n)', 'print(os.popen(f"exec {0} {{a}} {{b}} {{run}}").read())'),
        "{run}",
    ),
]


class Model:
    """One generated study in `root`, which also has folders outside the study."""

    def __init__(self, root, kind, seed):
        self.root, self.kind, self.draw = root, kind, random.Random(f"{kind} {seed}")
        draw = self.draw
        self.folder, self.true_k, self.env, self.traits = root / "work" / self.word(), 2, {}, []
        self.folder.mkdir(parents=True)
        self.language = draw.choice(LANGUAGES)
        self.is_function = self.language.suffix == ".py" and kind != "killed" and draw.random() < 0.4
        self.has_wrapper = not self.is_function and (kind == "killed" or draw.random() < 0.6)
        self.has_folders = not self.is_function and draw.random() < 0.25
        self.jobs = draw.choice([2, 2, 3, 4, 8] if kind == "shared" else [1, 2, 4])
        self.before, self.after, self.table = [], [], None
        self.solver = self.place(outside=0.15, suffix=self.language.suffix) if self.has_wrapper else None
        getattr(self, f"make_{kind}")()
        self.write_files()

    def word(self):
        return "".join(self.draw.choices("abcdefghijklmnopqrstuvwxyz", k=self.draw.randint(3, 8)))

    def place(self, outside=0.3, suffix=None):
        """Draw a path, in the study's folder or elsewhere, whose folder exists."""
        draw = self.draw
        top = self.folder
        if draw.random() < outside:
            top = draw.choice([self.root / "work", self.root / "tmp", self.root / "home", self.root / self.word()])
        folder = top.joinpath(*(draw.choice(["", "", "."]) + self.word() for _ in range(draw.choice([0, 0, 1, 2]))))
        folder.mkdir(parents=True, exist_ok=True)
        return folder / (self.word() + (draw.choice(SUFFIXES) if suffix is None else suffix))

    def spelled(self, path):
        """Draw how a program names a path: relative, absolute, or by a variable that it inherits."""
        if self.language.suffix == ".sh" and self.draw.random() < 0.25:
            variable = self.word().upper()
            self.env[variable] = str(path.parent)
            return f"${variable}/{path.name}"
        return str(path) if self.has_folders or self.draw.random() < 0.3 else os.path.relpath(path, self.folder)

    def pause(self):
        return self.language.sleep.format(self.draw.choice([0.002, 0.005, 0.01, 0.02]))

    def make_shared(self):
        """The input passes through a file of a fixed name."""
        language, path, draw = self.language, self.spelled(self.place()), self.draw
        write = draw.choice([language.write, language.write, language.append]).format(path)
        self.traits += [f"-j {self.jobs}", path]
        self.before = [write, self.pause(), language.read.format(path, "a")]
        for position in (0, len(self.before) + 1):  # the time in which the race can happen may be short
            if draw.random() < 0.3:
                self.before.insert(position, language.sleep.format(0.03))

    def make_changed(self):
        """k is in the solver's code or in a table that only the code names."""
        self.add_habits(1)
        if not self.has_wrapper or self.draw.random() < 0.5:
            self.table = self.place(outside=0.15)
            self.table.write_text("2\n")
            self.before.append(self.language.read.format(self.spelled(self.table), "k"))

    def make_killed(self):
        """The solver prints an early iterate, and for some inputs a signal ends it there."""
        language, draw = self.language, self.draw
        signal, limit = draw.choice(["KILL", "KILL", "TERM", "SEGV", "ABRT", "FPE", "HUP"]), draw.uniform(1.1, 1.7)
        self.before = [language.say.format("y = -1"), language.die.format(signal, limit)]
        self.after = [language.say.format(draw.choice(LAST_WORDS))] * (draw.random() < 0.6)
        self.env["LANGUAGE"], self.env["LC_ALL"] = draw.choice(["en", "de", "fr", "ja"]), "C.UTF-8"
        self.traits.append(signal)

    def make_correct(self):
        self.add_habits(self.draw.randint(1, 3))

    def add_habits(self, count):
        """Add things that correct models do, and that look like trouble."""
        language, draw, own = self.language, self.draw, self.language.own_name
        for _ in range(count):
            path = self.spelled(self.place())
            habits = {
                "log": [language.append.format(path)],
                "log that it reads": [language.append.format(path), language.read.format(path, "unused")],
                "status file": [language.write.format(path)],
                "status that it reads": [language.write.format(path), language.read.format(path, "unused")],
                "own scratch": [language.write.format(path + own), self.pause(), language.read.format(path + own, "a")],
                "chatter": [draw.choice([language.say, language.complain]).format(draw.choice(CHATTER))],
                "numbers": [language.complain.format(f"case {own} in /tmp/x{own}: {own} iterations")],
            }
            name = draw.choice(list(habits))
            self.before += habits[name]
            self.traits.append(name)
        self.after = [language.say.format(draw.choice(LAST_WORDS))] * (draw.random() < 0.3)

    def program(self, language, lines, path):
        """Write a program, and return the command that starts it."""
        is_executable = self.draw.random() < 0.5
        first = f"#!{shutil.which(language.interpreter) or language.interpreter}"
        path.write_text("\n".join([first, *lines, ""]), encoding="utf-8")
        path.chmod(0o755)
        name = (
            str(path)
            if self.has_folders or self.draw.random() < 0.3
            else os.path.join(".", os.path.relpath(path, self.folder))
        )
        if is_executable and self.draw.random() < 0.3:
            self.env["PATH"], name = f"{path.parent}:{self.env.get('PATH', os.environ['PATH'])}", path.name
        return name if is_executable else f"{language.interpreter} {name}"

    def write_files(self):
        language, draw = self.language, self.draw
        count = language.append.format(self.root / "hidden" / "calls")
        (self.root / "hidden").mkdir()
        steps = [count, *self.before, language.compute]
        model = {"outputs": ["y"]}
        if self.is_function:
            body = ['a, b, run, k = x["a"], x["b"], os.environ["RUN"], 2', *steps, *self.after, "return y"]
            (self.folder / "model.py").write_text("import os, sys, time\ndef f(x):\n " + "\n ".join(body) + "\n")
            model |= {"function": "model.py:f", "env": {"RUN": "{run}"}}
        else:
            lines = [language.start, *steps, language.show.format("y = "), *self.after]
            command = self.program(language, lines, self.solver or self.place(0, language.suffix))
            if self.has_wrapper:
                wrapper = draw.choice(LANGUAGES)
                call = draw.choice(wrapper.calls).format(command)
                ending = draw.choice(
                    [wrapper.say.format("done"), wrapper.complain.format("finished"), wrapper.sleep.format(0)]
                )
                command = self.program(wrapper, [wrapper.start, call, ending], self.place(0, wrapper.suffix))
                self.traits += [wrapper.interpreter[-9:], call[:60]]
            style = draw.choice(["{}", "{}", "env X=1 {}", "sh -c '{}'", "shell"])
            command += " {a} {b} {run}"
            model |= {"command": command, "shell": True} if style == "shell" else {"command": style.format(command)}
        if self.has_folders:
            (self.folder / "mesh").write_text("")
            model["copy"] = ["mesh"]
        method = draw.choice([{"name": "sobol", "n": 4}, {"name": "morris", "n": 4}, {"name": "surrogate", "n": 12}])
        inputs = {name: {"dist": "uniform", "min": 1, "max": 2} for name in "ab"}
        spec = {"inputs": inputs, "method": method | {"seed": draw.randrange(1000)}, "model": model}
        (self.folder / "sensa.yaml").write_text(yaml.safe_dump(spec))

    def change(self):
        """Make k 3, and return whether that is outside the study's folder."""
        path, self.true_k = self.table or self.solver, 3
        text = path.read_text(encoding="utf-8")
        before = path.stat()
        path.write_text("3\n" if self.table else re.sub(r"(k=|k = |\], )2", r"\g<1>3", text), encoding="utf-8")
        if self.draw.random() < 0.2:  # as `cp -p` does
            os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
        return not path.is_relative_to(self.folder)


class Trial(NamedTuple):
    wrong: int  # rows that are ok and do not have the true value
    warnings: list[str]
    refusals: int
    most_repeats: int  # in one call
    traits: list[str]

    def is_bad(self, kind):
        if kind == "correct":
            return bool(self.wrong or self.warnings or self.refusals or self.most_repeats > AUDIT)
        return bool(self.wrong and not self.warnings)


@contextlib.contextmanager
def surroundings(model):
    (model.root / "tmp").mkdir(exist_ok=True)
    before, tempfile.tempdir = dict(os.environ), None
    os.environ.update(model.env, TMPDIR=str(model.root / "tmp"), HOME=str(model.root / "home"))
    try:
        # No model here reads the clock, so a second repeat need not wait for it.
        with contextlib.chdir(model.folder), mock.patch("sensa.study.run.audits.repeats._CLOCK_SEED_SECONDS", 0):
            yield
    finally:
        os.environ.clear()
        os.environ.update(before)
        tempfile.tempdir = None


def trial(kind, seed):
    """Generate one model, and use it as a user would."""
    with tempfile.TemporaryDirectory() as root:
        model, warnings, statuses, repeats = Model(Path(root), kind, seed), [], [], [0]
        calls = model.root / "hidden" / "calls"

        def call(*arguments):
            result = CliRunner().invoke(sensa, arguments, catch_exceptions=False)
            warnings.extend(re.findall(r"(?m)^warning: .*", result.stderr) if arguments[0] == "run" else [])
            statuses.append(result.exit_code)

        def run(new_rows):
            calls.write_text("")
            call("run", "-j", str(model.jobs))
            repeats.append(len(calls.read_text().split()) - new_rows)

        def rows(name):
            with contextlib.suppress(FileNotFoundError), open(f"sensa.out/{name}.csv") as file:
                return list(csv.DictReader(file))
            return []

        with surroundings(model):
            call("sample")
            run(len(rows("design")))
            if kind in ("changed", "correct"):
                known = len(rows("design"))
                if kind == "correct":
                    model.place(0).write_text("the user's notes")
                # Nothing in the study's folder shows a change elsewhere, so it matters once runs are added.
                if (kind == "changed" and model.change()) or model.draw.random() < 0.4:
                    call("sample", "--extend")
                run(len(rows("design")) - known)
            if kind == "correct":
                call("status", "-o", str(model.place(0)))
                run(-AUDIT)  # a finished study repeats nothing at all
            pairs = [(x, y) for x, y in zip(rows("design"), rows("results"), strict=False) if y["status"] == "ok"]
            errors = [float(x["a"]) + model.true_k * float(x["b"]) - float(y["y"]) for x, y in pairs]
        wrong = sum(abs(error) > 1e-6 for error in errors)
        return Trial(wrong, warnings, sum(map(bool, statuses)), max(repeats), model.traits)


def main(count=200, first_seed=0):
    seeds, rows = range(first_seed, first_seed + count), []
    with ProcessPoolExecutor(1) as pool:  # of its own, as trials change the folder and the environment
        for kind in os.environ.get("KINDS", " ".join(KINDS)).split():
            trials = dict(zip(seeds, pool.map(trial, [kind] * count, seeds), strict=True))
            bad = {seed: found for seed, found in trials.items() if found.is_bad(kind)}
            for seed, found in bad.items():
                print(kind, seed, found, file=sys.stderr, flush=True)
            ends = Counter(
                "right" if not found.wrong else "warned" for found in trials.values() if not found.is_bad(kind)
            )
            rows.append([kind, count, ends["right"], ends["warned"], len(bad)])
    table(
        ["models", "count", "every ok value right", "wrong values, with a warning", "silently wrong, or false alarm"],
        rows,
    )
    for kind, *_, bad in rows:
        verdict(f"{kind}: share of bad outcomes, under 0.02", bad / count, bad < 0.02 * count)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
