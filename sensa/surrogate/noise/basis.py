"""The terms of a functional ANOVA expansion, in groups: one for each main effect and each interaction."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sensa.arrays import Array
from sensa.surrogate.stack.modes import Modes
from sensa.surrogate.stack.points import Features

_MOST_TERMS_OF_INTERACTION = 36
SPECTRUM_PRIOR = np.array([0.4, 0.3, 0.2, 0.1])  # the probability of each decay
_DECAYS = np.array([0.04, 0.25, 0.55, 0.9])  # of a term's prior variance, for each further degree


@dataclass(frozen=True)
class Effect:
    """The terms that depend on exactly these inputs. Each term is a product of one mode of each."""

    inputs: tuple[int, ...]
    modes: Array  # (terms, inputs)
    spectra: Array  # (spectra, terms): the ways in which its prior variance may be shared, from smooth to rough

    @classmethod
    def of(cls, inputs: tuple[int, ...], modes: Modes, most_degrees: int) -> "Effect":
        """Return the effect whose terms have up to `most_degrees` beyond the linear ones."""
        usable = [np.flatnonzero((modes.shares[i] > 0) & (modes.degrees[i] <= 1 + most_degrees)) for i in inputs]
        terms = np.array(list(itertools.product(*usable)))
        degrees = (modes.degrees[inputs, terms] - 1).sum(axis=1)
        shares = modes.shares[inputs, terms].prod(axis=1)
        kept = np.lexsort((-shares, degrees))[: np.count_nonzero(degrees <= most_degrees)]
        kept = kept[: _MOST_TERMS_OF_INTERACTION if len(inputs) > 1 else None]
        spectra = shares[kept] * _DECAYS[:, None] ** degrees[kept]
        return cls(inputs, terms[kept], spectra / spectra.sum(axis=1, keepdims=True))

    @classmethod
    def of_covariate(cls, terms: int) -> "Effect":
        """Return the effect of a polynomial in a covariate, which is no input."""
        spectra = _DECAYS[:, None] ** np.arange(terms)
        return cls((), np.zeros((terms, 0), dtype=int), spectra / spectra.sum(axis=1, keepdims=True))

    def __len__(self) -> int:
        return len(self.modes)


def design_matrix(effects: Sequence[Effect], features: Features, covariate: Array | None = None) -> Array:
    """Return every term at every point: (terms, rows, blocks). `covariate` holds the terms of an effect of no input."""
    by_mode = np.ascontiguousarray(features.values.transpose(0, 2, 1))
    parts = []
    for effect in effects:
        factors = [
            by_mode[features.picks[:, i], mode[:, None]] for i, mode in zip(effect.inputs, effect.modes.T, strict=True)
        ]
        parts.append(functools.reduce(np.multiply, factors) if factors else np.asarray(covariate))
    return np.concatenate(parts)
