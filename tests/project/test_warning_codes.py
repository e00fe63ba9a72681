"""Warnings have stable codes, which a spec can ignore."""

import copy
import pickle
import re

import pytest

import sensa
from sensa.diagnostics import AREAS, CODES, Diagnostic
from tests.helpers import ROOT, codes_in, unit_inputs


def test_no_code_is_listed_twice_and_each_is_raised_somewhere():
    assert sum(map(len, AREAS.values())) == len(CODES)
    sources = [path for path in (ROOT / "sensa").rglob("*.py") if path.parent.name != "diagnostics"]
    quoted = set(re.findall(r'"([a-z][a-z0-9-]*)"', "".join(path.read_text() for path in sources)))
    assert set(CODES) - quoted == set()


def test_a_warning_keeps_its_code_when_it_is_sent_or_copied():
    warning = Diagnostic("few-runs", "Add runs.")
    for other in (pickle.loads(pickle.dumps(warning)), copy.deepcopy(warning)):
        assert (other, other.code) == ("Add runs.", "few-runs")


def test_ignored_warnings_are_neither_printed_nor_returned(folder):
    spec = unit_inputs("ab", n=6)
    folder.made_elsewhere(spec, lambda x: x["a"] + x["b"])
    assert "not-power-of-two" in folder.codes("validate")
    assert "few-runs" in folder.codes("analyze") & codes_in(folder.json("analyze"))
    folder.spec(spec, ignore_warnings=["few-runs", "not-power-of-two"])
    assert not folder.codes("validate")
    assert "few-runs" not in folder.codes("analyze") | codes_in(folder.json("analyze"))
    assert "few-runs" not in codes_in(sensa.analyze("sensa.yaml"))
    with pytest.raises(sensa.SpecError, match="few-runs"):
        sensa.load_spec(spec | {"ignore_warnings": ["few-run"]})


def test_an_analysis_built_by_hand_has_its_methods_guide_and_plain_warnings():
    analysis = sensa.Analysis("morris", "auto", 8, 2, 0.95, "percentile", 10, {}, warnings=["Mine."])
    assert analysis.ranked_by == "mu_star" and analysis.diagnostics == [{"code": "other", "message": "Mine."}]
