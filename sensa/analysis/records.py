"""Turning one output's findings into records with intervals, ranks and ties."""

from typing import Any

import numpy as np

from sensa.data.analysis import Index, defined
from sensa.data.options import AnalysisOptions
from sensa.errors import SensaError
from sensa.intervals.bootstrap import Draws
from sensa.intervals.confidence import intervals, ranks_and_ties
from sensa.methods.common.base import VARIANCE, Findings, Label
from sensa.text.phrases import suggestion

_NUMBERS = ("estimate", "low", "high", "standard_error", "bias")
_MOST_TIES_LISTED = 30


def to_records(output: str, findings: Findings, options: AnalysisOptions, ranked: list[Label]) -> list[Index]:
    """Return a record for each label but the variance. Those in `ranked` get their rank and ties."""
    draws, labels = findings.draws, findings.labels
    found = intervals(draws, options.interval, options.confidence)
    columns = [draws.estimate, found.low, found.high, found.standard_error, found.bias]
    rows = zip(labels, *(column.tolist() for column in columns), strict=True)
    rank_fields = _rank_fields(findings, ranked, options.confidence)
    records = []
    for label, *numbers in rows:
        if label != VARIANCE:
            fields: dict[str, Any] = dict(zip(_NUMBERS, map(defined, numbers), strict=True))
            fields |= {field: defined(values[label]) for field, values in findings.extras.items() if label in values}
            records.append(Index(output, label[0], label[1], **fields, **rank_fields.get(label, {})))
    return records


def _rank_fields(findings: Findings, ranked: list[Label], confidence: float) -> dict[Label, dict[str, Any]]:
    place = {label: i for i, label in enumerate(findings.labels)}
    ranked = [label for label in ranked if label in place and np.isfinite(findings.draws.estimate[place[label]])]
    if not ranked:
        return {}
    ranks, tied = ranks_and_ties(findings.draws.select([place[label] for label in ranked]), confidence)
    rank_fields: dict[Label, dict[str, Any]] = {}
    for label, rank, row in zip(ranked, ranks, tied, strict=True):
        others = np.flatnonzero(row)
        nearest = others[np.argsort(np.abs(ranks[others] - rank), kind="stable")[:_MOST_TIES_LISTED]]
        rank_fields[label] = {"rank": int(rank), "tied_with": tuple(ranked[i][1][0] for i in sorted(nearest))}
    return rank_fields


def approximations(findings: Findings, factors: list[str], fix: tuple[str, ...]) -> Findings:
    """Return the errors of simpler models, after Sobol' 2001.

    Theorem 1: fixing a set at a random point costs twice its total index, on average.
    Theorem 5: dropping the terms above order L costs what the lower orders leave unexplained.
    """
    draws, parts = findings.draws, dict[Label, Draws]()
    totals = {frozenset(names): (i, names) for i, (index, names) in enumerate(findings.labels) if index == "ST"}
    for key, (i, names) in totals.items():
        if len(names) > 1 or names[0] not in factors or key == frozenset(fix):
            parts["fixing_error", names] = draws.summed([i], times=2)
    if fix and frozenset(fix) not in totals:
        unknown = [name for name in fix if name not in factors]
        if unknown:
            raise SensaError(f"--fix: there is no factor {unknown[0]!r}; {suggestion(unknown[0], factors)}")
        parts["fixing_error_bound", fix] = draws.summed([totals[frozenset([name])][0] for name in fix], times=2)
    explained: list[int] = []
    for order in range(1, len(factors) + 1):
        of_order = [i for i, (index, _) in enumerate(findings.labels) if index == f"S{order}"]
        if not of_order:
            break
        explained += of_order
        parts[f"truncation_error_{order}", ()] = draws.summed(explained, times=-1, plus=1)
    return Findings(list(parts), Draws.joined(list(parts.values())), findings.estimator)


def savage_scores(records: list[Index], outputs: list[str]) -> dict[str, float]:
    """Sum Savage's scores over the outputs. Rank r of k scores 1/r + ... + 1/k, and equal indices share theirs."""
    scores: dict[str, float] = {}
    by_output: dict[str, list[Index]] = {output: [] for output in outputs}
    for record in records:
        if record.rank and record.output in by_output:
            by_output[record.output].append(record)
    for ranked in by_output.values():
        of_rank = np.cumsum(1 / np.arange(len(ranked), 0, -1))[::-1]
        equals: dict[float | None, list[float]] = {}
        for record in ranked:
            equals.setdefault(record.estimate, []).append(of_rank[(record.rank or 1) - 1])
        for record in ranked:
            scores[record.label] = scores.get(record.label, 0.0) + float(np.mean(equals[record.estimate]))
    return dict(sorted(scores.items(), key=lambda item: -item[1]))
