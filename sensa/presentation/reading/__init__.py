"""The advice, in words."""

from sensa.advice.conclusions import Advice
from sensa.advice.expected import expected_view
from sensa.data.analysis import Analysis
from sensa.presentation.outcomes import chance_sentences, range_sentence
from sensa.presentation.reading.drivers import detail_sentences, driver_sentences, fit_sentences
from sensa.presentation.reading.fixing import (
    blind_spot_sentences,
    cost_sentences,
    exception_sentences,
    fixing_sentences,
)
from sensa.presentation.reading.measuring import measuring_sentence, measuring_sentences, measuring_tables
from sensa.presentation.reading.next_step import next_step_sentences, run_sentences
from sensa.presentation.reading.noise import noise_sentences
from sensa.presentation.reading.precision import precision_sentences, trust_sentences, width_sentences
from sensa.presentation.reading.shares import percent

__all__ = [
    "cost_sentences",
    "driver_sentences",
    "exception_sentences",
    "fixing_sentences",
    "measuring_tables",
    "next_step_sentences",
    "output_sentences",
    "percent",
    "readings",
    "study_sentences",
    "trust_sentences",
]
_BRIEF_ON_NOISE = 2  # sentences: its share, and what drives the scatter


def output_sentences(analysis: Analysis, advice: Advice, output: str, verbose: bool = False) -> list[str]:
    """Return the answer for one output, whole series or threshold: its range or chance, and what drives it."""
    analysis = expected_view(analysis)
    summary = next(summary for summary in analysis.outputs if summary.output == output)
    has_indices = advice.outputs[output] is not None
    if chance := analysis.chance(output):
        lead = list(chance_sentences(analysis, chance, has_indices))
        return lead + (_about_indices(analysis, advice, output, verbose) if has_indices else [])
    lead = [] if summary.lowest is None else [range_sentence(analysis, summary)]
    return lead + _about_indices(analysis, advice, output, verbose)


def study_sentences(analysis: Analysis, advice: Advice, verbose: bool = False) -> list[str]:
    """Return what is said once for all outputs: what to measure and fix, how sure that is, and the next step."""
    analysis = expected_view(analysis)
    judged = [finding for finding in advice.outputs.values() if finding]
    if not judged and not advice.chances:
        return []
    sentences = measuring_sentences(analysis, advice)
    fixing = fixing_sentences(analysis, advice) if any(not one.is_blank or one.unseen for one in judged) else []
    precision = precision_sentences(analysis, advice, with_width=verbose)
    said_later = blind_spot_sentences(analysis, advice.fixing) if precision else []
    sentences += [*(sentence for sentence in fixing if sentence not in said_later), *fit_sentences(advice), *precision]
    return sentences + run_sentences(analysis, advice, only_if_needed=True)


def readings(analysis: Analysis, advice: Advice) -> dict[str, list[str]]:
    """Return all the sentences about each output's indices. Those about the whole study follow the last output's."""
    analysis = expected_view(analysis)
    words = {output: _about_indices(analysis, advice, output, verbose=True) for output in advice.outputs}
    if judged := [output for output, finding in advice.outputs.items() if finding]:
        words[judged[-1]] += study_sentences(analysis, advice, verbose=True)
    return words


def _about_indices(analysis: Analysis, advice: Advice, output: str, verbose: bool) -> list[str]:
    sentences, finding = driver_sentences(analysis, advice, output), advice.outputs[output]
    if finding:
        sentences += list(noise_sentences(analysis, finding))[: None if verbose else _BRIEF_ON_NOISE]
    if not (verbose and finding) or finding.is_blank:
        return sentences
    sentences += detail_sentences(analysis, advice, finding)
    if finding.measuring:
        measuring = measuring_sentence(analysis, finding.measuring)
        sentences += [measuring] * (measuring not in measuring_sentences(analysis, advice))
    return sentences + (width_sentences(analysis, finding) if finding is not advice.least_precise else [])
