"""Opening runs that sensa did not plan: a user's table, or a sample from SALib."""

import dataclasses
import os
from collections.abc import Sequence

import numpy as np

from sensa.data.design import Design
from sensa.data.results import FAILED, STATUSES
from sensa.data.runs import Runs
from sensa.diagnostics import Diagnostic
from sensa.files.given.options import TableOptions
from sensa.files.given.source import is_filler
from sensa.files.paths import StudyPaths
from sensa.files.results import read_results
from sensa.reporting import SILENT, Reporter
from sensa.spec.distributions import Constant
from sensa.spec.schema import Spec
from sensa.spec.settings import with_constants_observed
from sensa.text.tables import Table


def open_table(
    data: object,
    results: object,
    options: TableOptions,
    spec: Spec | None,
    reporter: Reporter = SILENT,
    is_spec_named: bool = True,
) -> Runs:
    """Open the runs in a table of inputs and outputs, or in one of each. A table is a path or a pandas frame.

    A spec that the user did not name counts only if the table has its inputs.
    """
    from sensa.files.given.reading import describes, expected_names, read_given_data, table_of

    # Where both are sheets of one workbook, each is told by its own columns.
    is_one_file = isinstance(data, str | os.PathLike) and isinstance(results, str | os.PathLike) and data == results
    of_inputs = dataclasses.replace(options, select=()) if is_one_file else options
    table = table_of(data, "the frame", expected_names(of_inputs, spec))
    if spec and not is_spec_named:
        if describes(spec, table, holds_outputs=results is None):
            reporter.note(f"The inputs are those of {spec.source.name}.")
        else:
            reporter.note(f"{spec.source.name} has other inputs, and is not used.")
            spec = None
    of_outputs = expected_names(options, spec)
    if is_one_file:
        of_outputs = expected_names(dataclasses.replace(options, inputs=()), None)
    outputs = None if results is None else table_of(results, "the results", of_outputs)
    given = read_given_data(table, outputs, options, spec and _with_varied_constants(spec, table))
    for note in given.notes:
        reporter.note(note)
    return Runs(spec, given.design, given.results)


def _with_varied_constants(spec: Spec, table: Table) -> Spec:
    """Return the spec with each constant that the table varies as an input. The analysis holds it at its value."""
    constants = [name for name, declared in spec.inputs.items() if isinstance(declared, Constant)]
    columns = {name: table.find(name, with_unit=True) for name in constants}
    cells = {
        name: {row[at].strip() for _, row in table.rows()} - {""} for name, at in columns.items() if at is not None
    }
    return with_constants_observed(spec, [name for name, found in cells.items() if len(found) > 1])


def without_missing_codes(runs: Runs, missing: Sequence[str]) -> Runs:
    """Mark the runs that gave one of the `missing` values as failed."""
    results = runs.results
    fillers = is_filler(results.values, missing)
    if not fillers.any():
        return runs
    values = np.where(fillers, np.nan, results.values)
    codes = np.where(fillers.any(axis=1), STATUSES.index(FAILED), results.codes)
    return runs._replace(results=dataclasses.replace(results, values=values, codes=codes))


def open_salib(spec: Spec, paths: StudyPaths) -> Runs:
    """Open SALib's sample and outputs, in sensa's order of rows. A sample without blocks is given data."""
    from sensa.files.salib_sample import read_salib_sample
    from sensa.inputs.problem import Problem

    sample = read_salib_sample(paths.design, Problem(spec))
    if sample is None:
        runs = open_table(paths.design, paths.results, TableOptions(), spec)
        runs.results.warnings.append(
            Diagnostic(
                "plain-sample",
                f"{paths.design} is no Sobol' or Morris sample, so it is analysed as given data, as with --data.",
            )
        )
        return runs
    design, source = sample.design, sample.source
    as_saved = Design(design.manifest, lambda: design.values[source.argsort()])
    results = read_results(paths.results, as_saved, list(spec.model.outputs) if spec.model else ())
    results.warnings += sample.warnings
    ordered = dataclasses.replace(results, values=results.values[source], codes=results.codes[source], ids=source)
    return Runs(spec, design, ordered)
