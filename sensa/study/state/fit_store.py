"""Keeping a study's fits in its folder, so that later commands on the same runs need not fit again."""

from __future__ import annotations

import contextlib
import hashlib
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sensa.analysis.pipeline import analyze_results, fit_results
from sensa.data.analysis import Analysis
from sensa.data.options import AnalysisOptions
from sensa.data.runs import Runs
from sensa.errors import SensaError
from sensa.files.paths import surrogate_path
from sensa.reporting import SILENT, Reporter
from sensa.surrogate.cache import FitCache, reusing_fits

if TYPE_CHECKING:
    from sensa.files.surrogate import StoredSurrogate
    from sensa.surrogate.fitted import FittedOutputs

_MOST_FITS = 64  # beyond those that the command used


class FitStore:
    """The fits in a study's folder. A file that is damaged, foreign or cannot be written costs only time."""

    def __init__(self, runs: Runs, folder: Path | None) -> None:
        """Without a folder, nothing is kept."""
        self.runs, self.path = runs, folder and surrogate_path(folder)
        self._stored: StoredSurrogate | None = None
        self.cache = FitCache(self._read)

    def _read(self) -> dict[str, object]:
        from sensa.files.surrogate import read_surrogate

        if self.path and self.path.is_file():
            with contextlib.suppress(SensaError):
                self._stored = read_surrogate(self.path)
        return self._stored.fits if self._stored else {}

    def save(self, fitted: FittedOutputs) -> None:
        """Write the fits that were used, with the earlier ones that belong to the same runs."""
        from sensa.files.surrogate import StoredSurrogate, write_surrogate

        digest = hashlib.sha256(self.runs.design.manifest.fingerprint.encode())
        digest.update(np.ascontiguousarray(self.runs.results.values).data)
        runs, fits, stored = digest.hexdigest()[:32], self.cache.used, self._stored
        if stored and stored.runs == runs:
            fitted, fits = fitted.merged_with(stored.fitted), dict(list(stored.fits.items())[-_MOST_FITS:]) | fits
        with contextlib.suppress(SensaError):
            assert self.path is not None
            write_surrogate(self.path, StoredSurrogate(fitted, runs, fits))

    @property
    def has_news(self) -> bool:
        return self.path is not None and self.cache.has_new_fits


def analyze_study(runs: Runs, options: AnalysisOptions, folder: Path | None, reporter: Reporter = SILENT) -> Analysis:
    """Analyse the runs, reusing the fits that the folder holds and adding new ones to it."""
    store = FitStore(runs, folder)
    with reusing_fits(store.cache):
        analysis = analyze_results(*runs, options, reporter)
    if store.has_news and analysis.fits:
        store.save(analysis.fits.predictors(not options.transform))
    return analysis


def fit_study(runs: Runs, options: AnalysisOptions, folder: Path | None, reporter: Reporter = SILENT) -> FittedOutputs:
    """Return the predictors of the chosen outputs, from the folder if it holds them."""
    store = FitStore(runs, folder)
    with reusing_fits(store.cache):
        fitted = fit_results(runs, options, reporter)
    if store.has_news:
        store.save(fitted)
    return fitted
