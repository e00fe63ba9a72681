"""A stochastic model's noise: its share, the fit of what is left, and what drives the scatter."""

from collections.abc import Iterator

from sensa.advice.conclusions import OutputAdvice
from sensa.data.analysis import Analysis, Index, OutputSummary
from sensa.data.noise import SD, Noise
from sensa.presentation.reading.shares import percent, share_text, span
from sensa.text.phrases import listing

_POOR_FIT = 0.8  # of the expected output's variance
_DRIVER_SHARE, _MOST_DRIVERS = 0.2, 4
_NEGLIGIBLE = 0.01
_STEADY = 0.3  # the variation of the sd over the inputs, as a share of it


def noise_sentences(analysis: Analysis, advice: OutputAdvice, verbose: bool = True) -> Iterator[str]:
    """Yield the sentences about one output's noise, if it has any. `analysis` is an `expected_view`."""
    summary = next(summary for summary in analysis.outputs if summary.output == advice.output)
    noise = summary.noise
    if noise is None or summary.noise_share is None:
        return
    if summary.noise_share.high < _NEGLIGIBLE:
        yield f"Noise holds under {_NEGLIGIBLE:.0%} of the variance."
        return
    yield share_sentence(summary)
    if not noise.ranks:
        yield "`--method surrogate` tells what drives the expected output from what drives the scatter."
    elif not summary.is_event:
        yield _scatter(analysis, summary.output, noise)
        yield from _fixing(analysis, advice, noise) if verbose else ()


def share_sentence(summary: OutputSummary) -> str:
    """Return the noise's share, and how much of the rest a fit captures."""
    share, noise = summary.noise_share, summary.noise
    assert share and noise
    limits = span(Index(summary.output, "noise_share", (), share.estimate, share.low, share.high))
    sentence = f"Noise holds {percent(share.estimate)} of the variance{f' ({limits})' * bool(limits)}"
    if noise.explained is None:
        return sentence + ", which no input explains."
    if noise.explained < _POOR_FIT:
        captured = f"only about {percent(noise.explained)}" if noise.explained > 0.1 else "little"
        return f"{sentence}. The fit captures {captured} of the rest: go by the intervals."
    captured = "over 99%" if noise.explained > 0.99 else f"about {percent(noise.explained)}"
    return f"{sentence}, and the fit captures {captured} of the rest."


def _scatter(analysis: Analysis, output: str, noise: Noise) -> str:
    totals = [r for r in analysis.indices if (r.output, r.index) == (output, "ST" + SD) and r.label in analysis.factors]
    known = sorted((r for r in totals if r.estimate is not None), key=lambda record: -(record.estimate or 0))
    leaders = [r for r in known if (r.low or 0) > 0 and (r.estimate or 0) >= _DRIVER_SHARE * (known[0].estimate or 0)]
    if leaders:
        named = listing(f"{record.label} ({share_text(record) or 'a part'})" for record in leaders[:_MOST_DRIVERS])
        return f"The scatter is driven by {named} (ST{SD})."
    if known:
        return "The scatter changes with the inputs, but these runs do not show with which."
    if noise.sd_variation is not None:
        if noise.sd_variation > _STEADY:
            return "These runs are too few to show what drives the scatter."
        return f"These runs show no change in the scatter: its sd varies by at most {percent(noise.sd_variation)}."
    if analysis.guide.is_fitted or analysis.series.get(output):
        return "These runs show no change in the scatter."
    return "For what drives the scatter, add `--estimator surrogate`, or sample with `replicates` under `method`."


def _fixing(analysis: Analysis, advice: OutputAdvice, noise: Noise) -> Iterator[str]:
    """Yield which factors matter little to only one of the mean and the scatter."""
    steady = [name for name in analysis.factors if name not in noise.needed_for_sd]
    if for_mean := [name for name in advice.small if name not in steady]:
        yield f"{listing(for_mean)} could be fixed for the expected value, but not safely for the scatter."
    if for_scatter := [name for name in steady if name not in advice.small]:
        yield f"{listing(for_scatter)} could be fixed for the scatter, but not safely for the expected value."
