import csv
import io
import re
from xml.etree import ElementTree

import pytest

from tests.helpers import ISHIGAMI, UNIT, ishigami, unit_inputs

NAMES = ["[bold]x[/]", "<script>alert(1)</script>", "=1+1", 'a|"b" $x^$']
TIED = {"correlations": {"kind": "spearman", "pairs": [["a", "b", 0.5]]}}
OF_A_SAMPLE = {"scatter", "distribution"}
STUDIES = {
    "sobol": (unit_inputs(n=32, order=2, subsets=[["a", "b"]]), {"interactions", "convergence", *OF_A_SAMPLE}),
    "dependent": (unit_inputs(n=32) | TIED, {"dependence", "convergence", *OF_A_SAMPLE}),
    "morris": (unit_inputs(name="morris", n=8), {"morris", "convergence"}),
    "shapley": (unit_inputs(name="shapley", n=16), OF_A_SAMPLE),
    "factorial": (unit_inputs(name="factorial", levels=3), {"interactions", *OF_A_SAMPLE}),
    "given-data": (unit_inputs(name="given-data", n=32), OF_A_SAMPLE),
}


def outputs(x):
    return {"y": 1e-7 * (x["a"] + x["b"] * x["c"])} | {f"s[{t}]": x["a"] + t * x["b"] for t in (1, 2)}


@pytest.mark.parametrize("method", STUDIES)
def test_every_method_has_tables_that_fit_and_its_figures(folder, method):
    spec, own_figures = STUDIES[method]
    folder.made_elsewhere(spec, outputs)
    shown = folder.sensa("analyze", "--convergence").stdout
    assert (
        max(map(len, shown.splitlines())) <= 80
        and "\x1b" not in shown
        and "…" not in shown
        and "at each point" in shown
    )
    folder.sensa("plot", "--format", "svg")
    drawn = {path.stem for path in folder.path.glob("sensa.out/plots/*.svg") if ElementTree.parse(path)}
    assert {name[2:] for name in drawn if name[0] == "y"} == {"indices"} | own_figures
    assert "s-time" in drawn


def test_the_table_is_ranked(folder):
    folder.made_elsewhere(ISHIGAMI | {"inputs": ISHIGAMI["inputs"] | {"idle": UNIT}}, ishigami, "-n", 256)
    shown = folder.sensa("analyze").stdout
    assert re.findall(r"^ +\d +(\w+) .*\]", shown, re.MULTILINE) == ["x1", "x2", "x3", "idle"] and "█" in shown


def test_a_usual_study_fits_one_screen_and_verbose_shows_the_rest(folder):
    folder.made_elsewhere(unit_inputs("abcdef", n=64) | {"thresholds": ["y > 3"]}, lambda x: sum(x.values()) + x["a"])
    short, full = (folder.sensa("analyze", *flags).stdout for flags in ([], ["--verbose"]))
    assert short.startswith("y\nIn 9 cases out of 10") and short.count("\n") <= 36 and "chance of y > 3" in short
    for words in ("Savage", "quantile", "Estimator:", "if this were known"):
        assert words in full and words not in short
    assert folder.json("analyze") == folder.json("analyze", "--verbose")


def test_ties_are_marked(folder):
    folder.made_elsewhere(unit_inputs(n=256), lambda x: 3 * x["a"] + x["b"] + x["c"])
    assert re.findall(r"^ *(\d=?) ", folder.sensa("analyze", "--estimator", "saltelli").stdout, re.MULTILINE) == [
        "1",
        "2=",
        "3=",
    ]


def test_json_and_csv_hold_the_same_records(folder):
    folder.made_elsewhere(unit_inputs(n=16, order=2), outputs)
    document = folder.json("analyze", "--select", "y")
    assert {"format": 1, "method": "sobol", "runs": 128, "confidence": 0.95}.items() <= document.items()
    rows = csv.DictReader(io.StringIO(folder.sensa("analyze", "--select", "y", "--format", "csv").stdout))
    assert [(r["index"], r["factors"].split(";"), float(r["low"])) for r in rows] == [
        (r["index"], r["factors"], r["low"]) for r in document["indices"]
    ]
    assert "did you mean 'y'" in folder.error("analyze", "--select", "yy")


def test_names_stay_text_everywhere(folder):
    spec = unit_inputs(NAMES, n=16) | {"checks": [{"factor": name, "max": 2} for name in NAMES]}
    folder.made_elsewhere(spec, lambda x: {"<b>y": sum(x.values())})
    assert "[bold]x[/]" in folder.sensa("analyze").stdout and "[bold]x[/]" in folder.sensa("validate").stdout
    markdown = folder.sensa("analyze", "--format", "markdown").stdout
    assert "<script>" not in markdown and r'a\|"b"' in markdown
    assert not any(
        cell.startswith("=")
        for row in csv.reader(io.StringIO(folder.sensa("analyze", "--format", "csv").stdout))
        for cell in row
    )
    folder.sensa("check", "--junit", "j.xml")
    assert all(
        name in case.get("name") for name, case in zip(NAMES, ElementTree.parse("j.xml").iter("testcase"), strict=True)
    )


@pytest.mark.parametrize(("name", "magic"), [("f.png", b"\x89PNG"), ("f.pdf", b"%PDF")])
def test_one_figure_to_one_file(folder, name, magic):
    folder.made_elsewhere(unit_inputs(n=8), lambda x: x["a"])
    folder.sensa("plot", "-o", name)
    assert (folder.path / name).read_bytes().startswith(magic) and "does not suit" in folder.error(
        "plot", "--kind", "morris"
    )
