"""The records and summaries of a stochastic model's outputs."""

import dataclasses
import math

import numpy as np

from sensa.analysis.batches import Batch
from sensa.analysis.estimation import Estimated, Estimation
from sensa.analysis.failures import widened_for_region
from sensa.analysis.records import to_records
from sensa.analysis.series import Aggregate
from sensa.data.analysis import Analysis, Index, OutputSummary
from sensa.data.noise import MEAN, Noise, NoiseShare
from sensa.data.options import AnalysisOptions
from sensa.data.results import series_of
from sensa.diagnostics import Diagnostic
from sensa.intervals.bootstrap import Draws
from sensa.intervals.confidence import intervals
from sensa.methods.common.base import VARIANCE, Findings, Label
from sensa.methods.common.noise import NoiseFindings
from sensa.methods.common.pure_error import noise_among_replicates

_NEGLIGIBLE = 0.01  # a share of the variance


class NoiseAssembly:
    """Adds what is known of each output's noise to an analysis. A series as a whole follows from its points."""

    def __init__(self, analysis: Analysis, options: AnalysisOptions) -> None:
        self._analysis, self._options = analysis, options
        self._series: dict[str, _SeriesNoise] = {}

    def add(
        self, estimated: Estimated, estimation: Estimation, batch: Batch, summary: OutputSummary, records: list[Index]
    ) -> list[Diagnostic]:
        """Add the indices of the output's mean and sd, fill in its summary, and return the warnings."""
        noise = self._findings(estimated, estimation)
        if noise is None:
            return []
        if batch.uncovered and estimation.guide.is_fitted and noise.mean:
            noise = dataclasses.replace(noise, mean=widened_for_region(noise.mean, batch.uncovered))
        is_event = any(event.name == summary.output for event in batch.events)
        if is_event:  # the chance of an event decides its variance
            noise = dataclasses.replace(noise, sd=None, sd_changes=None, warnings=[])
        elif (series := series_of(estimated.output)) != estimated.output:
            self._series.setdefault(series, _SeriesNoise()).add(estimated.findings, noise)
        low, high = self._limits(noise.share)
        summary.noise_share = NoiseShare(
            *(float(np.clip(value[0], 0, 1)) for value in (noise.share.estimate, low, high))
        )
        added = [*self._records(summary.output, noise.mean), *self._records(summary.output, noise.sd)]
        self._analysis.indices += [dataclasses.replace(record, rank=None, tied_with=None) for record in added]
        losses = {} if is_event else self._sd_losses(noise, records)
        summary.noise = Noise(
            ranks={record.label: (record.rank, record.tied_with or ()) for record in added if record.rank},
            explained=noise.explained,
            is_measured=noise.is_measured,
            sd_variation=math.sqrt(max(self._limits(noise.sd.draws)[1][-1], 0)) if noise.sd else None,
            sd_losses=losses,
            needed_for_sd=self._needed_for_sd(noise, losses),
        )
        return noise.warnings

    def _findings(self, estimated: Estimated, estimation: Estimation) -> NoiseFindings | None:
        if estimated.points:
            series = self._series.get(estimated.output)
            return series.findings() if series else None
        evidence = estimation.evidence
        if estimated.findings.noise or estimation.guide.is_fitted:
            return estimated.findings.noise
        is_table = evidence.manifest.block_rows == 1 and not estimated.is_constant
        return noise_among_replicates(evidence, estimated.y) if is_table and estimated.y is not None else None

    def _limits(self, draws: Draws) -> tuple[np.ndarray, np.ndarray]:
        found = intervals(draws, self._options.interval, self._options.confidence)
        return found.low, found.high

    def _records(self, output: str, findings: Findings | None) -> list[Index]:
        """Return the records of the analysis's factors, which in a scenario lack the one that is held."""
        if findings is None:
            return []
        factors = self._analysis.factors
        known = {*factors, *(member for members in factors.values() for member in members)}
        ranked: list[Label] = [(self._analysis.ranked_by + MEAN, (name,)) for name in factors]
        records = to_records(output, findings, self._options, ranked)
        return [record for record in records if known.issuperset(record.factors)]

    def _sd_losses(self, noise: NoiseFindings, records: list[Index]) -> dict[str, float]:
        """Return the most of the output's variance that each factor may hold through the sd.

        If y = mean + sd * z, a factor's total variance is that of the mean plus that of the sd.
        """
        share = float(self._limits(noise.share)[1][0])
        totals = [(r.label, share if r.high is None else r.high) for r in records if r.index in ("ST", "ST_ind")]
        losses = _largest(totals)
        if changes := noise.sd_changes:
            highs = zip(changes.labels, self._limits(changes.draws)[1] * share, strict=True)
            of_sd = _largest([(name, float(high)) for (_, (name,)), high in highs])
            losses = {name: min(loss, of_sd.get(name, loss)) for name, loss in losses.items()}
        return {name: float(np.clip(losses[name], 0, share)) for name in self._analysis.factors if name in losses}

    def _needed_for_sd(self, noise: NoiseFindings, losses: dict[str, float]) -> tuple[str, ...]:
        """Return the factors that may hold a notable share of the variance through the sd, or clearly change it."""
        clear = set()
        if (changes := noise.sd_changes) and noise.share.estimate[0] >= _NEGLIGIBLE:
            lows = zip(changes.labels, self._limits(changes.draws)[0], strict=True)
            clear = {name for (_, (name,)), low in lows if low >= _NEGLIGIBLE / 2}
        return tuple(name for name, loss in losses.items() if loss >= _NEGLIGIBLE or name in clear)


def _largest(pairs: list[tuple[str, float]]) -> dict[str, float]:
    """Return the largest value of each name."""
    return dict(sorted(pairs, key=lambda pair: pair[1]))


class _SeriesNoise:
    """The noise of a series as a whole: each part is the mean over the points, weighted by that part's variance."""

    def __init__(self) -> None:
        self._share, self._mean, self._sd = Aggregate(), Aggregate(), Aggregate()
        self._explained: list[tuple[float, float]] = []
        self._is_measured, self._changes = True, list[Findings]()

    def add(self, findings: Findings, noise: NoiseFindings) -> None:
        variance = findings.draws.estimate[findings.labels.index(VARIANCE)] if VARIANCE in findings.labels else 1.0
        if not variance > 0:
            return
        sd = findings.unit * math.sqrt(variance)
        weight = Draws.of(np.ones(1), np.ones(noise.share.replicates.shape))
        self._share.add(Findings([("noise_share", ()), VARIANCE], Draws.joined([noise.share, weight]), "", sd))
        self._is_measured &= noise.is_measured
        if noise.mean:
            self._mean.add(dataclasses.replace(noise.mean, unit=sd))
        if noise.sd and np.isfinite(noise.sd.draws.estimate).all() and noise.share.estimate[0] > 0:
            self._sd.add(dataclasses.replace(noise.sd, unit=sd * math.sqrt(noise.share.estimate[0])))
        if noise.explained is not None:
            self._explained.append((noise.explained, sd * math.sqrt(max(1 - noise.share.estimate[0], 1e-12))))
        self._changes += [noise.sd_changes] if noise.sd_changes else []

    def findings(self) -> NoiseFindings | None:
        share = self._share.findings()
        if share is None:
            return None
        noise = NoiseFindings(share.draws.select([0]), self._mean.findings(), self._sd.findings())
        noise.is_measured = self._is_measured
        if self._explained:
            explained, sds = np.transpose(self._explained)
            noise.explained = float(np.average(explained, weights=(sds / sds.max()) ** 2))
        if self._changes:
            parts = [changes.draws for changes in self._changes]
            means = np.mean([part.estimate for part in parts], 0), np.mean([part.replicates for part in parts], 0)
            noise.sd_changes = Findings(self._changes[0].labels, Draws.of(*means), "")
        return noise
