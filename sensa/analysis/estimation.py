"""Applying a design's method to each output, and to each series as a whole."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from sensa.analysis.outcomes.moments import has_distribution, sampled_by
from sensa.analysis.preparation import is_constant, transformed
from sensa.analysis.series import Aggregate
from sensa.arrays import Array
from sensa.data.design import Design
from sensa.data.options import AnalysisOptions
from sensa.data.results import Results, find_series, series_of
from sensa.errors import SensaError
from sensa.intervals.bootstrap import Draws
from sensa.intervals.resampler import Resampler
from sensa.methods import method_named
from sensa.methods.common.base import Evidence, Findings, Label, ManyAtOnce
from sensa.methods.common.clusters import clusters_of
from sensa.methods.common.regression import Regression
from sensa.methods.common.variance.loading import varying_inputs
from sensa.spec.schema import Spec
from sensa.text.phrases import listing

if TYPE_CHECKING:
    from sensa.inputs.problem import Problem
    from sensa.inputs.target import Target

_MANY_OUTPUTS = 12


@dataclass
class Estimated:
    output: str
    findings: Findings
    y: Array | None = None  # (blocks, rows), transformed; None for a series as a whole
    points: int | None = None
    is_constant: bool = False


class Estimation:
    """A method's estimator, set up for some blocks of a design."""

    def __init__(
        self,
        spec: Spec | None,
        design: Design,
        blocks: Array,
        outputs: int,
        options: AnalysisOptions,
        suits_surrogate: bool,
        target: Target | None = None,
    ) -> None:
        manifest, self.options = design.manifest, options
        self.method = method_named(manifest.method)
        if options.estimator not in self.method.estimators:
            raise SensaError(
                f"The {options.estimator} estimator does not apply to a {manifest.method} design. "
                f"Those that do: {listing(self.method.estimators)}."
            )
        can_regress = self.method.has_regression or (self.method.base_rows and has_distribution(manifest))
        if options.regression and not can_regress:
            raise SensaError(
                f"--regression needs a random sample, which a {sampled_by(manifest)} design is not. Leave it out."
            )

        def load_problem() -> Problem:
            from sensa.inputs.observed import problem_of  # loads scipy.stats, which the plain estimators do without

            return problem_of(spec, design)

        resampler = Resampler(len(blocks), options.bootstrap, options.seed, options.resampling == "quasi-random")
        self.evidence = Evidence(
            manifest,
            blocks,
            resampler,
            options.estimator,
            options.confidence,
            outputs,
            lambda: varying_inputs(design),
            load_problem,
            suits_surrogate,
            target,
            options.fit_only,
        )
        self.guide = self.method.guide_for(self.evidence) if self.method.guide_for else self.method.guide
        self._estimator = self.method.estimate(self.evidence)

    def of_output(self, output: str, values: Array) -> Estimated:
        """Return the findings for one column of the results, (runs,)."""
        y = self._in_use(values)
        if is_constant(y):
            return Estimated(output, self.undefined(), y, is_constant=True)
        y = transformed(y, self.options.transform, output)
        return Estimated(output, self._with_regression(self._estimator(y), y), y)

    def _in_use(self, values: Array) -> Array:
        return values.reshape(self.evidence.manifest.blocks, -1)[self.evidence.blocks]

    def _with_regression(self, findings: Findings, y: Array) -> Findings:
        if self.options.regression and not self.method.has_regression:
            self._regression.add_to(findings, y[:, : self.method.base_rows].ravel())
        return findings

    @cached_property
    def _regression(self) -> Regression:
        evidence, rows = self.evidence, self.method.base_rows
        clusters = clusters_of(evidence) if rows == 1 else None
        return Regression(evidence.x[:, :rows].reshape(-1, evidence.x.shape[2]), evidence, ("src", "srrc"), clusters)

    @cached_property
    def _labels(self) -> list[Label]:
        if isinstance(self._estimator, ManyAtOnce) and not self.options.regression:
            return self._estimator.labels
        y = np.random.default_rng(0).random((len(self.evidence.blocks), self.evidence.manifest.block_rows))
        return self._with_regression(self._estimator(y), y).labels

    def undefined(self) -> Findings:
        """Return the labels that any other output gets, with no values."""
        return Findings(list(self._labels), Draws.of(np.full(len(self._labels), np.nan)), "")

    def of_outputs(self, results: Results, columns: list[int]) -> Iterator[Estimated]:
        """Yield each output's findings in turn. A series as a whole follows its last point."""
        names = [results.outputs[column] for column in columns]
        series = {name: list(points) for name, points in find_series(names).items() if name not in names}
        aggregates = {name: Aggregate() for name in series}
        shared = self._shared({name: results.values[:, column] for name, column in zip(names, columns, strict=True)})
        for name, column in zip(names, columns, strict=True):
            estimated = next(shared[name]) if name in shared else self.of_output(name, results.values[:, column])
            yield estimated
            parent = series_of(name)
            if parent not in series:
                continue
            aggregates[parent].add(estimated.findings)
            whole = aggregates[parent].findings() if name == series[parent][-1] else None
            if whole:
                yield Estimated(parent, whole, points=len(series[parent]))

    def _shared(self, outputs: dict[str, Array]) -> dict[str, Iterator[Estimated]]:
        """Return, for each of many outputs that are estimated together, the iterator that yields its findings."""
        if not isinstance(self._estimator, ManyAtOnce):
            return {}
        varying = [name for name, values in outputs.items() if not is_constant(self._in_use(values))]
        long_series = [list(points) for points in find_series(varying).values() if len(points) > _MANY_OUTPUTS]
        others = set(varying).difference(*long_series)
        sets = [(set(points), True) for points in long_series] + [(others, False)] * (len(others) > _MANY_OUTPUTS)
        shared: dict[str, Iterator[Estimated]] = {}
        for members, is_series in sets:
            of_set = {name: outputs[name] for name in varying if name in members}
            shared |= dict.fromkeys(of_set, self._together(self._estimator, of_set, is_series))
        return shared

    def _together(self, estimator: ManyAtOnce, outputs: dict[str, Array], is_series: bool) -> Iterator[Estimated]:
        ys = [transformed(self._in_use(values), self.options.transform, name) for name, values in outputs.items()]
        for name, y, findings in zip(outputs, ys, estimator.of_many(ys, is_series), strict=True):
            yield Estimated(name, self._with_regression(findings, y), y)
