"""The advice, in words."""

from sensa.advice.conclusions import Advice
from sensa.data.analysis import Analysis
from sensa.presentation.reading.drivers import detail_sentences, driver_sentences
from sensa.presentation.reading.fixing import cost_sentences, exception_sentences, fixing_sentences
from sensa.presentation.reading.next_step import next_step_sentences, precision_sentence, trust_sentences
from sensa.presentation.reading.shares import percent

__all__ = [
    "cost_sentences",
    "driver_sentences",
    "exception_sentences",
    "fixing_sentences",
    "next_step_sentences",
    "percent",
    "readings",
    "trust_sentences",
]


def readings(analysis: Analysis, advice: Advice) -> dict[str, list[str]]:
    """Return the sentences about each single output and whole series. Those about all outputs follow the last one's."""
    words = {output: driver_sentences(analysis, advice, output) for output in advice.outputs}
    judged = [finding for finding in advice.outputs.values() if finding]
    shown = [finding for finding in judged if not finding.is_blank]
    for finding in shown:
        words[finding.output] += [*detail_sentences(analysis, finding), precision_sentence(analysis, finding)]
    if judged:
        if shown or any(finding.unseen for finding in judged):
            words[judged[-1].output] += fixing_sentences(analysis, advice)
        words[judged[-1].output] += next_step_sentences(analysis, advice, only_if_needed=True)
    return words
