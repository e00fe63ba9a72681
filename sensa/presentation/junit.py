"""Checks as JUnit XML."""

from xml.etree import ElementTree

from sensa.checks.verdicts import FAIL, UNDECIDED, CheckReport
from sensa.text.phrases import printable


def to_junit(report: CheckReport) -> str:
    """Return the report as JUnit XML. An undecided rule is skipped, or under --strict a failure."""
    tags = {FAIL: "failure", UNDECIDED: "failure" if report.strict else "skipped"}
    used = [tags.get(verdict.status) for verdict in report.verdicts]
    counts = {"tests": len(used), "failures": used.count("failure"), "skipped": used.count("skipped"), "errors": 0}
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", {"name": "sensa"} | {key: str(n) for key, n in counts.items()})
    for verdict, tag in zip(report.verdicts, used, strict=True):
        case = ElementTree.SubElement(suite, "testcase", classname="sensa.check", name=printable(verdict.rule))
        if tag:
            detail = printable(f"{verdict.status}: {report.found(verdict)}")
            ElementTree.SubElement(case, tag, message=detail).text = detail  # some readers show only the text
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"
