import csv
import io
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest

from tests.helpers import ISHIGAMI, UNIT, ishigami, unit_inputs

NAMES = ["[bold]x[/]", "<script>alert(1)</script>", "=1+1", 'a|"b" $x^$']
TIED = {"correlations": {"kind": "spearman", "pairs": [["a", "b", 0.5]]}}
STUDIES = {
    "sobol": (unit_inputs(n=32, order=2, subsets=[["a", "b"]]), {"interactions", "convergence"}),
    "dependent": (unit_inputs(n=32) | TIED, {"dependence", "convergence"}),
    "morris": (unit_inputs(name="morris", n=8), {"morris", "convergence"}),
    "shapley": (unit_inputs(name="shapley", n=16), set()),
    "factorial": (unit_inputs(name="factorial", levels=3), {"interactions"}),
    "given-data": (unit_inputs(name="given-data", n=32), set()),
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
    assert {name[2:] for name in drawn if name[0] == "y"} == {"indices", "scatter", "distribution"} | own_figures
    assert "s-time" in drawn


def test_the_table_is_ranked_and_read_in_words(folder):
    folder.made_elsewhere(ISHIGAMI | {"inputs": ISHIGAMI["inputs"] | {"idle": UNIT}}, ishigami, "-n", 256)
    shown = folder.sensa("analyze").stdout
    assert re.findall(r"^ +\d +(\w+) .*\]", shown, re.MULTILINE) == ["x1", "x2", "x3", "idle"] and "█" in shown
    words = " ".join(shown.split())
    for expected in (
        "driven by x1 (56%)",
        "idle can be fixed",
        "Interactions hold 24%",
        "x3 acts mostly through",
        "N = 256 is enough",
    ):
        assert expected in words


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


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for key, value in attrs if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data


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
    folder.sensa("report")
    page = Page((folder.path / "sensa.out/report.html").read_text())
    assert not page.tags & {"script", "b"} and all(name in page.text for name in NAMES)


def test_the_report_is_self_contained_and_in_order(folder):
    folder.made_elsewhere(unit_inputs(n=64), lambda x: np.where(x["c"] > 0.98, np.nan, x["a"]))
    folder.sensa("report", "--drop-failed", "-o", "r.html")
    page = Page((folder.path / "r.html").read_text())
    assert page.links and all(link.startswith("data:image/png") for link in page.links)
    places = [
        page.text.index(part)
        for part in ("is driven by a", "Figures", "Tables", "Failed runs", "design fingerprint", "dist: uniform")
    ]
    assert places == sorted(places) and "None." not in page.text


@pytest.mark.parametrize(("name", "magic"), [("f.png", b"\x89PNG"), ("f.pdf", b"%PDF")])
def test_one_figure_to_one_file(folder, name, magic):
    folder.made_elsewhere(unit_inputs(n=8), lambda x: x["a"])
    folder.sensa("plot", "-o", name)
    assert (folder.path / name).read_bytes().startswith(magic) and "does not suit" in folder.error(
        "plot", "--kind", "morris"
    )
