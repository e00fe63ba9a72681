"""The fitted surrogate that users get: predicting with it, saving it, and opening a saved one."""

from __future__ import annotations

import dataclasses
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sensa.arrays import Array
from sensa.data.design import Column, Design, Manifest, fingerprint_of
from sensa.data.options import AnalysisOptions
from sensa.data.results import FAILED, OK, STATUSES, Results
from sensa.data.runs import Runs
from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.files.paths import surrogate_path
from sensa.files.points import read_points
from sensa.files.surrogate import StoredSurrogate, read_surrogate, write_surrogate
from sensa.methods import fitting_estimator
from sensa.study.state.fit_store import fit_study
from sensa.surrogate.fitted import FittedOutputs
from sensa.text.numbers import number_or_text

if TYPE_CHECKING:
    import pandas as pd


class Surrogate:
    """A fit to a study's runs, which predicts its outputs at new inputs. Get one from `fit` or `load_surrogate`."""

    def __init__(self, fitted: FittedOutputs) -> None:
        self._fitted = fitted

    def __repr__(self) -> str:
        return f"<Surrogate: {len(self.inputs)} inputs, {len(self.outputs)} outputs, {len(self._fitted.x)} runs>"

    @property
    def inputs(self) -> list[str]:
        return self._fitted.names

    @property
    def outputs(self) -> list[str]:
        """Each point of a series is one output."""
        return list(self._fitted.predictors)

    def predict(self, points: Any, confidence: float = 0.95) -> pd.DataFrame:
        """Return the inputs, each output `y` with `y_low` and `y_high`, and `outside`, true where no run is near.

        `points` is a pandas frame, a file, a dict of columns or of single values, a list of such dicts, or an array
        with a column for each input. An input that is left out stays at its nominal value or its median.
        """
        import pandas as pd

        index = None
        if isinstance(points, str | os.PathLike):
            x, diagnostics = points_in_file(self._fitted, Path(points))
        else:
            frame = self._frame(points)
            if frame.columns.has_duplicates:
                raise SensaError(
                    f"The points have two columns {frame.columns[frame.columns.duplicated()][0]!r}. Keep one."
                )
            columns, index = {str(name): frame[name].tolist() for name in frame.columns}, frame.index
            x, diagnostics = self._fitted.points_from(columns, [f"Point {label}: " for label in index])
        for diagnostic in diagnostics:
            warnings.warn(str(diagnostic), stacklevel=2)
        return pd.DataFrame(self._fitted.columns_at(x, confidence), index=index).infer_objects()

    def _frame(self, points: Any) -> pd.DataFrame:
        import pandas as pd

        if isinstance(points, pd.Series):
            points = points.to_dict()
        if isinstance(points, Mapping) and all(np.ndim(value) == 0 for value in points.values()):
            points = [points]
        try:
            frame = pd.DataFrame(points, index=[0] if points.__class__ is list and points == [{}] else None)
        except (ValueError, TypeError) as error:
            raise SensaError(f"The points are no table: {error}. Give a frame or a dict of columns.") from None
        if len(frame.columns) and not any(isinstance(name, str) for name in frame.columns):
            frame = frame.T.reset_index(drop=True) if np.ndim(points) == 1 and len(self.inputs) > 1 else frame
            if len(frame.columns) != len(self.inputs):
                raise SensaError(f"The points need a column for each of {', '.join(self.inputs)}, or their names.")
            frame = frame.set_axis(self.inputs, axis=1)
        return frame

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it to a file that `load_surrogate` opens."""
        write_surrogate(Path(path), StoredSurrogate(self._fitted))


def points_in_file(fitted: FittedOutputs, path: Path) -> tuple[Array, list[Diagnostic]]:
    """Return the points in a table as a design stores them, and warnings about the table."""
    is_text = {name: isinstance(number_or_text(value), str) for name, value in fitted.constants.items()}
    columns, places, diagnostics = read_points(path, is_text | {each.name: bool(each.labels) for each in fitted.inputs})
    x, about_columns = fitted.points_from(columns, places)
    return x, [*diagnostics, *about_columns]


def open_surrogate(path: Path) -> FittedOutputs:
    """Open a saved surrogate, or the one in a study's folder. One from another release is fitted again."""
    fitted = read_surrogate(surrogate_path(path) if path.is_dir() else path).fitted
    if not fitted.y:
        raise SensaError(f"{path} holds fits of transformed outputs only. Use `sensa.fit` or `sensa predict`.")
    return fitted if fitted.predictors else _refitted(fitted)


def _refitted(stored: FittedOutputs) -> FittedOutputs:
    """Fit the runs that a file holds, taking the inputs' distributions from the runs themselves."""
    names, method = stored.names, fitting_estimator()
    kinds = ["category" if each.labels else "integer" if each.is_integer else "real" for each in stored.inputs]
    columns = tuple(Column(each.name, kind, each.labels) for each, kind in zip(stored.inputs, kinds, strict=True))
    manifest = Manifest(
        method=method,
        seed=0,
        blocks=len(stored.x),
        block_rows=1,
        columns=columns,
        factors={name: [name] for name in names},
        settings={},
        layout={"inputs": names, "observed": names},
        history=[],
        inputs={},
        fingerprint=fingerprint_of(stored.x, columns),
    )
    y = np.column_stack(list(stored.y.values()))
    codes = np.where(np.isfinite(y).any(axis=1), STATUSES.index(OK), STATUSES.index(FAILED))
    runs = Runs(None, Design(manifest, lambda: stored.x), Results(list(stored.y), y, codes))
    fitted = fit_study(runs, AnalysisOptions(drop_failed=True), None)
    return dataclasses.replace(fitted, inputs=stored.inputs, constants=stored.constants)
