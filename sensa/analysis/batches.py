"""Sorting outputs by the runs that they lack, so that each is analysed on all the blocks in which it is complete."""

from dataclasses import dataclass, field

import numpy as np

from sensa.analysis.failures import complete_blocks, uncovered_regions, uncovered_share
from sensa.analysis.outcomes.events import Event
from sensa.arrays import Array
from sensa.data.design import Design
from sensa.data.options import AnalysisOptions
from sensa.data.results import Results, series_of
from sensa.diagnostics import Diagnostic
from sensa.errors import RunsError
from sensa.text.phrases import listing

_MOST_ACCOUNTS = 3


@dataclass
class Batch:
    """Outputs and events that lack the same runs. The points of a series stay together."""

    names: list[str] = field(default_factory=list)
    columns: list[int] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    blocks: Array = field(default_factory=lambda: np.zeros(0, dtype=int))
    covers_inputs: bool = True  # whether the runs that it lacks, if any, are scattered at random
    uncovered: float = 0.0  # if they are not, their share of the runs made


@dataclass
class Batches:
    usable: list[Batch]  # that with the most blocks comes first
    left_out: list[str]
    warnings: list[Diagnostic]


def sort_into_batches(
    design: Design, results: Results, columns: list[int], events: list[Event], options: AnalysisOptions
) -> Batches:
    """Group the outputs and events by the runs that they lack.

    Raises RunsError if no output can be analysed, or if one that was asked for by name cannot.
    """
    batches = _by_missing_runs(results, columns, events)
    usable, refused = [], []
    for batch in batches:
        needed = [*batch.columns, *(column for event in batch.events for column in event.columns)]
        try:
            batch.blocks, notes = complete_blocks(design, results, needed, options.drop_failed)
            batch.covers_inputs = not uncovered_regions(design, results, needed)
            if not batch.covers_inputs:
                lacks_value: Array = ~np.all(np.isfinite(results.values)[:, needed], axis=1)
                batch.uncovered = uncovered_share(design, results, lacks_value)
            usable.append((batch, notes))
        except RunsError as error:
            is_asked_for = bool(options.select) or any(event.name in options.thresholds for event in batch.events)
            if len(batches) == 1:
                raise
            if is_asked_for or options.needs_every_output:
                raise RunsError(f"{listing(batch.names, 4)}: {error}") from None
            refused.append((batch, str(error)))
    if not usable:
        raise RunsError(f"{listing(refused[0][0].names, 4)}: {refused[0][1]}")
    usable.sort(key=lambda pair: -len(pair[0].blocks))
    shared = [note for note in usable[0][1] if all(note in notes for _, notes in usable)]
    accounts = [(batch.names, [note for note in notes if note not in shared]) for batch, notes in usable]
    warnings = shared + _named([account for account in accounts if account[1]])
    warnings += _named(
        [(batch.names, [Diagnostic("not-analysed", f"not analysed. {reason}")]) for batch, reason in refused]
    )
    return Batches([batch for batch, _ in usable], [name for batch, _ in refused for name in batch.names], warnings)


def _by_missing_runs(results: Results, columns: list[int], events: list[Event]) -> list[Batch]:
    is_known = np.isfinite(results.values)
    wholes: dict[str, list[int]] = {}
    for column in columns:
        name = results.outputs[column]
        # A point that no run has, such as a ratio at time 0, must not take its series with it.
        is_apart = not is_known[:, column].any() and is_known.any()
        wholes.setdefault(name if is_apart else series_of(name), []).append(column)
    batches: dict[bytes, Batch] = {}

    def batch_for(name: str, needed: list[int]) -> Batch:
        batch = batches.setdefault(np.packbits(is_known[:, needed].all(axis=1)).tobytes(), Batch())
        batch.names.append(name)
        return batch

    for name, needed in wholes.items():
        batch_for(name if len(needed) > 1 else results.outputs[needed[0]], needed).columns += needed
    for event in events:
        batch_for(event.name, event.columns).events.append(event)
    return list(batches.values())


def _named(accounts: list[tuple[list[str], list[Diagnostic]]]) -> list[Diagnostic]:
    """Return the warnings of the first few batches, each with its outputs' names, and one for all the others."""
    shown, rest = accounts[:_MOST_ACCOUNTS], accounts[_MOST_ACCOUNTS:]
    warnings = [note.reworded(f"{listing(names, 4)}: {note}") for names, notes in shown for note in notes]
    if rest:
        others, notes = listing(name for names, _ in rest for name in names), rest[0][1]
        text = f"The same holds for {others}. Use --select to see which runs one of them lacks."
        warnings.append(notes[0].reworded(text))
    return warnings
