import csv
import json
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import yaml
from click.testing import CliRunner

import sensa
from sensa.cli import main

ROOT = Path(__file__).parent.parent
SENSA = [sys.executable, "-m", "sensa"]
UNIT = {"dist": "uniform", "min": 0, "max": 1}
NORMAL = {"dist": "normal", "mean": 0, "sd": 1}
ISHIGAMI = {"inputs": {name: {"dist": "uniform", "min": "-pi", "max": "pi"} for name in ("x1", "x2", "x3")}}
_PARTS = np.array([(1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * (1 / 18 - 1 / 50)])
V1, V2, V13 = _PARTS / _PARTS.sum()
ISHIGAMI_EXACT = {
    ("S1", "x1"): V1,
    ("S1", "x2"): V2,
    ("S1", "x3"): 0,
    ("ST", "x1"): V1 + V13,
    ("ST", "x2"): V2,
    ("ST", "x3"): V13,
}


def ishigami(x):
    return np.sin(x["x1"]) + 7 * np.sin(x["x2"]) ** 2 + 0.1 * x["x3"] ** 4 * np.sin(x["x1"])


def unit_inputs(names="abc", **method):
    return {"inputs": dict.fromkeys(names, UNIT), "method": method}


def analysed(spec, function, n=None, seed=None, **options):
    design = sensa.sample(spec, n, seed=seed)
    return sensa.analyze(spec, design, sensa.run(spec, design, function, vectorized=True), **options)


def assert_near(record, exact, widest=0.25):
    """Within twice the reach of the 95% interval, about four standard errors; and the interval says something."""
    estimate, low, high = (
        record[key] if isinstance(record, dict) else getattr(record, key) for key in ("estimate", "low", "high")
    )
    assert estimate - 2 * (estimate - low) - 1e-9 <= exact <= estimate + 2 * (high - estimate) + 1e-9, (record, exact)
    assert high - low <= widest, record


def assert_all_near(analysis, exact, widest=0.25):
    for key, value in exact.items():
        assert_near(analysis.get(*key), value, widest)


def record_of(document, index, *factors, output=None):
    return next(
        r
        for r in document["indices"]
        if (r["index"], r["factors"]) == (index, list(factors)) and output in (None, r["output"])
    )


def codes_in(source):
    """The warning codes in a command's standard error, a JSON document, or anything with `warnings`."""
    if isinstance(source, str):
        return set(re.findall(r" \[([a-z][a-z0-9-]*)\]$", source, re.MULTILINE))
    if isinstance(source, dict):
        return {record["code"] for record in source["diagnostics"]}
    return {warning.code for warning in getattr(source, "warnings", source)}


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)


class Folder:
    def __init__(self, path):
        self.path = path
        self.design, self.results = path / "sensa.out/design.csv", path / "sensa.out/results.csv"
        self.journal = path / "sensa.out/results.journal.jsonl"

    def write(self, name, text):
        path = self.path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        if isinstance(text, str) and text.startswith("#!"):
            path.chmod(0o755)
        return path

    def spec(self, data, name="sensa.yaml", **sections):
        self.write(name, yaml.safe_dump(data | sections, sort_keys=False, allow_unicode=True))

    def script(self, body, n=2, **model):
        """A sampled study of a and b, whose model is a shell script that notes each of its calls."""
        self.write("model.sh", f'#!/bin/sh\necho "$1 $2" >> "{self.path}/calls"\n{body}\n')
        self.spec(unit_inputs("ab", n=n), model={"command": "./model.sh {a} {b}", "outputs": ["y"]} | model)
        self.sensa("sample")

    @property
    def calls(self):
        path = self.path / "calls"
        return path.read_text().splitlines() if path.exists() else []

    def sensa(self, *arguments, code=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    def error(self, *arguments, code=2):
        return self.sensa(*arguments, code=code).stderr

    def json(self, *arguments, code=0):
        def refuse(word):
            raise AssertionError(f"{word} is not JSON")

        return json.loads(self.sensa(*arguments, "--format", "json", code=code).stdout, parse_constant=refuse)

    def codes(self, *arguments, code=0):
        """The codes of the warnings that a command prints."""
        return codes_in(self.sensa(*arguments, code=code).stderr)

    def start(self, *arguments, **options):
        return subprocess.Popen([*SENSA, *arguments], cwd=self.path, stderr=subprocess.PIPE, text=True, **options)

    def rows(self, path=None):
        with open(path or self.results, encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    def column(self, name, path=None):
        return np.array([float(row[name] or "nan") for row in self.rows(path)])

    def made_elsewhere(self, spec, function, *sampling):
        """Samples the spec, and writes results as another program would."""
        self.spec(spec)
        self.sensa("sample", *sampling)
        return self.evaluate(function)

    def evaluate(self, function, path=None):
        frame = sensa.run("sensa.yaml", self.design, function, vectorized=True).to_frame().drop(columns="status")
        frame.to_csv(path or self.results)
        return frame
