"""Markdown tables in which every row has a verdict."""

from dataclasses import dataclass, field

SUMMARY_HEADERS = ("example", "indices checked", "inside their interval", "largest error of a variance share")


def fixed(number, digits):
    return f"{round(number, digits) + 0.0:.{digits}f}"


def with_interval(record, digits=2):
    estimate, low, high = (fixed(record[key], digits) for key in ("estimate", "low", "high"))
    return f"{estimate} ({low} to {high})"


def agrees(record, truth, precision):
    """Whether the truth, known to this precision, lies within twice the reach of the record's interval."""
    estimate, low, high = (record[key] for key in ("estimate", "low", "high"))
    return estimate - 2 * (estimate - low) - precision <= truth <= estimate + 2 * (high - estimate) + precision


def markdown_row(is_within_tolerance, cells):
    return f"| {' | '.join(cells)} | {'ok' if is_within_tolerance else 'FAILS'} |"


@dataclass
class Table:
    title: str
    headers: tuple
    is_in_manual: bool = False
    rows: list = field(default_factory=list)  # each row's verdict and cells
    covered: list = field(default_factory=list)  # for each exact value, whether its interval holds it
    share_errors: list = field(default_factory=list)

    def lines(self):
        top = ["", f"### {self.title}", "", f"| {' | '.join(self.headers)} | |"]
        return [*top, "|" + " --- |" * (len(self.headers) + 1), *(markdown_row(*row) for row in self.rows)]

    def summary(self):
        """Return one row that sums up a table of exact values."""
        cells = self.title, str(len(self.rows)), str(sum(self.covered)), fixed(max(self.share_errors), 4)
        return all(verdict for verdict, _ in self.rows), cells


def as_text(tables):
    return "".join(f"{line}\n" for table in tables for line in table.lines())


class Tables:
    def __init__(self):
        self.tables = []

    @property
    def failures(self):
        return [markdown_row(verdict, cells) for table in self.tables for verdict, cells in table.rows if not verdict]

    def text(self):
        return as_text(self.tables)

    def manual_text(self):
        """Return the tables that the manual shows, with one row for each table of exact values."""
        summaries = [table.summary() for table in self.tables if table.covered]
        first = [Table("Exact values", SUMMARY_HEADERS, rows=summaries)] if summaries else []
        return as_text(first + [table for table in self.tables if table.is_in_manual])

    def start(self, title, *headers, is_in_manual=False):
        self.tables.append(Table(title, headers, is_in_manual))

    def row(self, is_within_tolerance, *cells):
        self.tables[-1].rows.append((is_within_tolerance, cells))

    def start_values(self, title, study):
        note = f"{study.runs:,} runs, {study.analysis['estimator']}"
        self.start(f"{title} ({note})", "index", "exact", "paper", "ours", "95% interval")

    def value(self, study, index, factors, exact, paper=None, precision=1e-6):
        record = study.get(index, factors)
        self.row(
            agrees(record, exact, precision),
            f"{index} {factors}".strip(),
            fixed(exact, 4),
            "" if paper is None else f"{paper:g}",
            fixed(record["estimate"], 4),
            f"{fixed(record['low'], 4)} to {fixed(record['high'], 4)}",
        )
        self.tables[-1].covered.append(record["low"] - precision <= exact <= record["high"] + precision)
        if index.startswith("S"):
            self.tables[-1].share_errors.append(abs(record["estimate"] - exact))

    def start_findings(self, title):
        self.start(title, "the paper finds", "here", "holds", is_in_manual=True)

    def finding(self, claim, ours, holds, expected=True):
        """A finding that is known not to carry over has `expected` false, and fails if it starts to hold."""
        self.row(bool(holds) == expected, claim, ours, "yes" if holds else "**no**")
