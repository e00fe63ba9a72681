"""Levenberg-Marquardt on whitened residuals, for a form whose terms come and go."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np

from sensa.arrays import Array
from sensa.surrogate.control.forms import Form, Term, term_columns
from sensa.surrogate.control.training import Sample

_ROUGH_ERROR = 1e-4  # above this mean squared residual single precision is enough, and it is twice as fast
_SMALL_GAIN = 0.02  # a step that lowers the error by less leaves the Jacobian nearly as it was
_DAMPING, _TRIALS = 1e-4, 8


class Linearisation(NamedTuple):
    jacobian: Array  # whitened: (parameters, rows)
    normal: Array  # its product with itself


class LeastSquares:
    """A fit in progress. The normal matrix, which is most of the cost, is kept for as long as it holds."""

    def __init__(self, sample: Sample, form: Form, damping: float = _DAMPING) -> None:
        self._double, self.sample, self.form = sample, sample.single, form
        self.damping = 0.0 if form.is_linear else damping
        self._columns: Array | None = None
        self._linearisation: Linearisation | None = None
        self.residual = self._residual_of(form)
        self._check_precision()

    @property
    def error(self) -> float:
        return float(self.residual @ self.residual) / len(self.residual)

    @property
    def round_off(self) -> float:
        """A bound on the relative error of the normal matrix, which serves as the least ridge penalty."""
        return 1e-11 if self.sample is self._double else 2e-6

    @property
    def columns(self) -> Array:
        if self._columns is None:
            self._columns = term_columns(self.form.terms, self.sample.features)
        return self._columns

    @property
    def linearisation(self) -> Linearisation:
        if self._linearisation is None:
            jacobian = self.sample.whiten(self.in_precision(self.form).jacobian(self.columns))
            self._linearisation = Linearisation(jacobian, (jacobian @ jacobian.T).astype(float))
        return self._linearisation

    def in_precision(self, form: Form) -> Form:
        """Return the form with parameters of the precision in use."""
        return dataclasses.replace(form, theta=form.theta.astype(self.sample.y.dtype))

    def relinearise(self) -> None:
        self._linearisation = None

    def improve(self, steps: int) -> None:
        """Take up to this many steps, and stop at one that gains little."""
        for _ in range(steps):
            before = self.error
            self._step()
            if not self.form.is_linear and self.error < (1 - _SMALL_GAIN) * before:
                self.relinearise()
            self._check_precision()
            if self._linearisation is not None:
                break

    def add(self, terms: list[Term], slopes: Array, cross: Array, gram: Array) -> None:
        """Add terms with coefficients of 0. `slopes` are their rows of the Jacobian, with the products of those."""
        jacobian, normal = self.linearisation
        self._linearisation = Linearisation(np.vstack([jacobian, slopes]), np.block([[normal, cross], [cross.T, gram]]))
        self.form, self._columns = self.form.with_terms(terms), None
        self.damping = 0.0 if self.form.is_linear else _DAMPING

    def keep(self, positions: list[int]) -> None:
        """Drop all terms but those at these positions."""
        (jacobian, normal), theta = self.linearisation, self.form.theta
        leading = len(theta) - len(self.form.terms)
        kept = np.r_[:leading, leading + np.array(positions)]
        self.form, self._columns = self.form.keeping(positions), None
        if self.form.is_linear:
            dropped = np.delete(np.arange(len(theta)), kept)
            self.residual = self.residual + theta[dropped].astype(jacobian.dtype) @ jacobian[dropped]
        else:
            self.residual = self._residual_of(self.form)
        self._linearisation = Linearisation(jacobian[kept], normal[np.ix_(kept, kept)])

    def _residual_of(self, form: Form) -> Array:
        return self.sample.whiten(self.sample.y - self.in_precision(form).value(self.columns))

    def _check_precision(self) -> None:
        """Change to double precision once the fit is close, or if single precision overflows."""
        if self.sample is not self._double and not _ROUGH_ERROR < self.error < np.inf:
            self.sample, self._columns, self._linearisation = self._double, None, None
            self.residual = self._residual_of(self.form)

    def _step(self) -> None:
        """Take one step, with more damping until it lowers the error."""
        jacobian, normal = self.linearisation
        gradient, scales = jacobian @ self.residual, np.diag(self.form.damping_scales(np.diag(normal)))
        for _ in range(_TRIALS):
            self.damping = max(self.damping, self.round_off)
            step = np.linalg.solve(normal + self.damping * scales, gradient)
            trial = self.form.moved(step)
            if trial.is_linear:
                residual = self.residual - step.astype(jacobian.dtype) @ jacobian
            else:
                residual = self._residual_of(trial)
            if residual @ residual < self.residual @ self.residual:
                self.form, self.residual = trial, residual
                self.damping = 0.0 if trial.is_linear else self.damping / 8
                return
            if trial.is_linear:
                return
            self.damping = min(self.damping * 10, 1e6)


def refitted(form: Form, sample: Sample, steps: int) -> Form:
    """Return the form with the same terms, and parameters fitted to this sample."""
    with np.errstate(all="ignore"):
        fit = LeastSquares(sample, form)
        fit.improve(steps)
    return fit.form
