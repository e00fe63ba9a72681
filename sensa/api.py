"""The Python functions. The command line is built on the same steps."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sensa.data.analysis import Analysis
from sensa.data.design import Design
from sensa.data.options import AnalysisOptions
from sensa.data.results import Results
from sensa.data.run_options import RunOptions
from sensa.data.runs import Runs
from sensa.diagnostics import without_codes
from sensa.errors import SensaError
from sensa.files.paths import study_paths
from sensa.reporting import Warnings
from sensa.runner import run_function
from sensa.spec.loading import load_spec, with_method
from sensa.spec.schema import Method, Spec
from sensa.study.run import run_design
from sensa.study.state.opening import declared_outputs, open_design, open_results, require_current
from sensa.text.tables import Table, loosely

if TYPE_CHECKING:
    from sensa.study.predict import Surrogate

PathLike = str | os.PathLike[str]
SpecLike = Spec | PathLike | Mapping[str, Any]


def _spec(spec: SpecLike) -> Spec:
    return spec if isinstance(spec, Spec) else load_spec(spec)


def _design(spec: Spec, design: Design | PathLike | None) -> Design:
    if isinstance(design, Design):
        require_current(
            spec, design.manifest, "The design", inputs_only=spec.method.model_dump() == Method().model_dump()
        )
        return design
    return open_design(spec, study_paths(spec).design if design is None else Path(design))


def sample(
    spec: SpecLike,
    n: int | None = None,
    *,
    seed: int | None = None,
    method: str | None = None,
    extend: Design | None = None,
    focus: str | Sequence[str] = (),
    results: Any = None,
) -> Design:
    """Return the spec's design, in memory. With `extend`, that design grown to `n` base samples (by default, a step).

    With `focus`, a threshold, the new runs are chosen from the `results` so far to settle its chance. Then `n` is the
    total number of runs.
    """
    from sensa.designs.building import extended, new_design, next_size

    spec = _spec(spec)
    if bool(focus) != (results is not None) or (focus and extend is None):
        raise SensaError("`focus` chooses runs from earlier ones. Give it together with `extend` and its `results`.")
    if extend is None:
        return new_design(with_method(spec, n=n, seed=seed, name=method), spec)
    if seed not in (None, extend.manifest.seed) or method not in (None, extend.manifest.method):
        raise SensaError("An extended design keeps its seed and its method. Leave out `seed` and `method`.")
    design = _design(spec, extend)
    if focus:
        from sensa.study.focus import choose_round

        return choose_round(spec, design, _results(spec, design, results), _several(focus), n)
    return extended(spec, design, n or next_size(extend.manifest))


def run(
    spec: SpecLike,
    design: Design | PathLike | None = None,
    model: Callable[..., Any] | None = None,
    *,
    vectorized: bool = False,
    directory: PathLike | None = None,
    **options: Any,
) -> Results:
    """Run the spec's command, or `model`, for each row.

    `model` takes a dict of one row's values (of whole columns, if `vectorized`), and returns a number, a sequence
    or a dict of outputs. It runs in this process, with no journal.

    The command's runs are journalled in `directory`: by default the spec's own, and for a spec given as a dict
    a temporary one. `options` are those of `sensa run`: jobs, timeout, retries, retry_failed, allow_failures,
    rerun, verify, accept_change, executor, scheduler, tls_ca_file, tls_cert and tls_key.
    """
    spec = _spec(spec)
    design = _design(spec, design)
    if model is not None:
        if options or directory:
            raise SensaError(
                "A callable runs in this process with no journal, so it takes no options but `vectorized`."
            )
        return run_function(model, design, *declared_outputs(spec), vectorized)
    with tempfile.TemporaryDirectory() as scratch:
        paths = study_paths(spec, Path(directory) if directory else None if spec.source.lines else Path(scratch))
        run_design(spec, design, paths, RunOptions(**options, shard=None), warnings := Warnings())
        results = open_results(spec, design, paths)
    results.warnings = without_codes(dict.fromkeys([*results.warnings, *warnings.given]), spec.ignore_warnings)
    results.design = design.manifest.fingerprint
    return results


def analyze(
    spec: SpecLike,
    design: Design | PathLike | None = None,
    results: Any = None,
    *,
    select: str | Sequence[str] = (),
    fix: Sequence[str] = (),
    thresholds: str | Sequence[str] = (),
    set: Mapping[str, Any] | None = None,
    given: str | Sequence[str] = (),
    **options: Any,
) -> Analysis:
    """Return indices with intervals.

    `results` is what `run` returned, a file, a pandas frame (joined by its `run` column or index, if it has one),
    or a dict or array of outputs in the design's order. Design and results default to the spec's own files.
    `options` are those of `sensa analyze`: estimator, bootstrap, confidence, interval, resampling, seed,
    transform, drop_failed, convergence, regression and by.

    `set` asks what would happen if inputs had other values or distributions, as in `{"pump": 1500}`. `given` keeps
    only the input values that agree with conditions on the outputs. Both are answered from a fit to the runs.
    """
    from sensa.study.state.fit_store import analyze_study

    chosen = _options(select, thresholds, set, given, fix=_several(fix), **options)
    runs, folder = _runs(spec, design, results)
    return analyze_study(runs, chosen, folder)


def fit(
    spec: SpecLike,
    design: Design | PathLike | None = None,
    results: Any = None,
    *,
    select: str | Sequence[str] = (),
    drop_failed: bool = False,
) -> Surrogate:
    """Return a surrogate of the outputs, fitted to the runs of any design. The arguments are those of `analyze`."""
    from sensa.study.predict import Surrogate
    from sensa.study.state.fit_store import fit_study

    runs, folder = _runs(spec, design, results)
    return Surrogate(fit_study(runs, AnalysisOptions(_several(select), drop_failed=drop_failed), folder))


def load_surrogate(path: PathLike) -> Surrogate:
    """Open a surrogate that `Surrogate.save` wrote, or the one in a study's folder."""
    from sensa.study.predict import Surrogate, open_surrogate

    return Surrogate(open_surrogate(Path(path)))


def _runs(spec: SpecLike, design: Design | PathLike | None, results: Any) -> tuple[Runs, Path | None]:
    """Return the runs, and the folder that keeps their fits if they are the spec's own files."""
    spec = _spec(spec)
    folder = study_paths(spec).results.parent if design is None and results is None else None
    design = _design(spec, design)
    return Runs(spec, design, _results(spec, design, results)), folder


def _options(
    select: str | Sequence[str],
    thresholds: str | Sequence[str],
    settings: Mapping[str, Any] | None,
    given: str | Sequence[str],
    **others: Any,
) -> AnalysisOptions:
    if isinstance(settings, str):
        raise SensaError("`set` takes a dict, as in set={'pump': 1500}.")
    others |= {"thresholds": _several(thresholds), "given": _several(given)}
    return AnalysisOptions(_several(select), settings=dict(settings or {}), **others)


def analyze_table(
    data: Any,
    results: Any = None,
    *,
    spec: SpecLike | None = None,
    select: str | Sequence[str] = (),
    inputs: str | Sequence[str] = (),
    ignore: str | Sequence[str] = (),
    missing: float | str | Sequence[float | str] = (),
    id: str | None = None,
    along: str | None = None,
    method: str = "given-data",
    thresholds: str | Sequence[str] = (),
    set: Mapping[str, Any] | None = None,
    given: str | Sequence[str] = (),
    **options: Any,
) -> Analysis:
    """Return indices from runs that sensa did not plan, as `sensa analyze --data` gives them.

    `data` is a file, a pandas frame, or a dict or array of columns. `select` names its outputs, or `results` is a
    second table that holds them. `id` is the column that names the runs, and `along` that of the steps in a table
    with a row for each run and step. With `method="surrogate"` there are total indices too. `options` are those of
    `analyze`.
    """
    from sensa.analysis.pipeline import analyze_results
    from sensa.files.given.options import TableOptions
    from sensa.study.state.given import open_table

    chosen = _options(select, thresholds, set, given, **options)
    fillers = tuple(map(str, np.atleast_1d(missing)))
    roles = chosen.select, _several(inputs), _several(ignore)
    columns = TableOptions(*roles, fillers, method, chosen.drop_failed, id=id, along=along)
    return analyze_results(*open_table(data, results, columns, None if spec is None else _spec(spec)), chosen)


def _several(given: str | Sequence[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given)


def _results(spec: Spec, design: Design, given: Any) -> Results:
    if given is None or isinstance(given, str | os.PathLike):
        return open_results(spec, design, study_paths(spec, results=Path(given) if given else None))
    if hasattr(given, "to_csv"):
        from sensa.files.results import join_results

        frame = given.to_frame(given.name or "y") if given.ndim == 1 else given
        has_ids = "run" in map(loosely, map(str, frame.columns))
        text = frame.to_csv(index=not has_ids, index_label="run", na_rep="NA")
        table = Table.from_text(text, "the frame", ["run", *map(str, frame.columns)])
        return join_results(table, design, *declared_outputs(spec))
    if not isinstance(given, Results):
        columns = given if isinstance(given, Mapping) else np.asanyarray(given)
        return run_function(lambda _: columns, design, *declared_outputs(spec), vectorized=True)
    if given.design not in (None, design.manifest.fingerprint) or len(given) != len(design):
        raise SensaError("These results belong to another design. Run this one.")
    return given
