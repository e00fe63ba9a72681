"""Signs that an output's indices should not be taken at face value."""

from collections.abc import Iterator

import numpy as np

from sensa.analysis.estimation import Estimated
from sensa.analysis.support import has_two_sizes, is_dominated
from sensa.data.analysis import Index, oddities
from sensa.data.guide import Guide
from sensa.data.results import series_of
from sensa.diagnostics import Diagnostic
from sensa.text.phrases import listing

_NOISY_RESAMPLING = 0.05
_CONSTANT = Diagnostic(
    "constant-output",
    "{outputs}: constant, or constant but for round-off, so the indices are undefined. Check that the inputs reach "
    "the model, and that it prints enough digits.",
)


def output_warnings(
    estimated: Estimated, records: list[Index], guide: Guide, resampling_error: float | None, resamples: int
) -> Iterator[Diagnostic]:
    """Yield the warnings about one output. Each has `{outputs}` in place of its name, so that it can serve many."""
    if estimated.is_constant:
        yield _CONSTANT
        return
    y = estimated.y
    if not guide.is_exact and is_dominated(estimated):
        yield Diagnostic(
            "heavy-tail",
            "{outputs}: a few runs hold most of the variance, so the indices and their intervals are unreliable. "
            "Add runs, or try --transform log or --transform rank.",
        )
    if y is not None and has_two_sizes(y):
        yield Diagnostic(
            "two-magnitudes",
            "{outputs}: the values fall into two groups, orders of magnitude apart, and the indices describe little "
            "but that jump. If the model has no such switch, it may cut long numbers short: "
            "see `sensa validate --try`.",
        )
    if y is not None and np.ptp(y / 2) < 1e-13 * np.abs(y).max():
        yield Diagnostic(
            "round-off",
            "{outputs}: only its last digits vary, so round-off may shape the indices. Print it without its offset.",
        )
    if any(record.estimate is None for record in records if record.index in ("ST", "shapley")):
        yield Diagnostic(
            "few-runs",
            "{outputs}: too few base samples differ, so the indices are undefined. Use `sensa sample --extend`.",
        )
    if _looks_shuffled(records):
        yield Diagnostic(
            "looks-shuffled",
            "{outputs}: every total index is near 1 and every first-order index near 0. That is what shuffled "
            "results, another design's results or pure noise look like. Check the `run` column; if the model "
            "is random, set `stochastic: true` and pass it {seed}.",
        )
    if not all(oddity.is_noise for oddity in oddities(records)) and not is_dominated(estimated):
        yield Diagnostic(
            "impossible-index",
            "{outputs}: an index is negative, or above its total, by far more than sampling noise explains. If that "
            "stays with more runs, check that the results belong to this design.",
        )
    # With few blocks, deleting one changes the standard errors for real.
    if (resampling_error or 0) > _NOISY_RESAMPLING and y is not None and len(y) >= 32 and resamples < 1000:
        yield Diagnostic(
            "few-resamples",
            "With so few resamples the intervals are noisy (jackknife-after-bootstrap). Use --bootstrap 1000.",
        )


def _looks_shuffled(records: list[Index]) -> bool:
    """Whether every total index is near 1 and every first-order index near 0, as for pure noise."""
    first = {record.factors: record for record in records if record.index == "S1"}
    totals = [record for record in records if record.index == "ST" and record.factors in first]
    are_totals_full = all((total.estimate or 0) > 0.6 and (total.high or 0) > 0.85 for total in totals)
    return len(totals) > 1 and are_totals_full and all((record.low or 0) < 0.1 for record in first.values())


def merged_warnings(raised_by: dict[Diagnostic, list[str]], outputs: list[str]) -> list[Diagnostic]:
    """Return each warning once, naming the outputs that raise it. `outputs` are all that were analysed."""
    constant = raised_by.get(_CONSTANT, [])
    # A series may start from a fixed value, or settle at one. Only one that never varies is suspect.
    varying = {series_of(name) for name in set(outputs).difference(constant)}
    raised_by = raised_by | {_CONSTANT: [name for name in constant if series_of(name) not in varying]}
    return [
        warning.reworded(warning.replace("{outputs}", listing(names, 4), 1))
        for warning, names in raised_by.items()
        if names
    ]
