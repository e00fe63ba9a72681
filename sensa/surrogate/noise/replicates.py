"""What runs with the same inputs show of the noise, with no fit."""

from dataclasses import dataclass

import numpy as np

from sensa.arrays import Array

_FEWEST_REPEATS = 4
_LEAST_SHARE = 1e-4  # of the variance; less is what rounded inputs or a solver's tolerance would give


@dataclass(frozen=True)
class Replicates:
    """The groups of runs that have the same inputs."""

    labels: Array  # each run's group, from 0

    @classmethod
    def of(cls, x: Array) -> "Replicates":
        """Find the groups among the rows of x, (runs, inputs)."""
        if any(len(np.unique(column)) == len(x) for column in x.T):  # the usual case, and quick to tell
            return cls(np.arange(len(x)))
        return cls(np.unique(x, axis=0, return_inverse=True)[1].ravel())

    @property
    def sizes(self) -> Array:
        """The size of each run's group."""
        return np.bincount(self.labels)[self.labels]

    @property
    def repeats(self) -> int:
        """The runs beyond the first of each group: the degrees of freedom of the pure error."""
        return len(self.labels) - int(self.labels.max()) - 1

    @property
    def are_everywhere(self) -> bool:
        """Whether nearly every run has a replicate, so that they show the noise all over the inputs' range."""
        return bool(np.mean(self.sizes > 1) > 0.9)

    def deviations(self, y: Array) -> Array:
        """Return each run's distance from its group's mean, scaled to the variance of the noise. 0 for a single run."""
        sizes = self.sizes
        return (y - np.bincount(self.labels, y)[self.labels] / sizes) * np.sqrt(sizes / np.maximum(sizes - 1, 1))

    def differ(self, y: Array) -> bool:
        """Whether there are enough replicates to tell, and their outputs differ."""
        if self.repeats < _FEWEST_REPEATS:
            return False
        return bool(np.mean(self.deviations(y)[self.sizes > 1] ** 2) > _LEAST_SHARE * y.var())
