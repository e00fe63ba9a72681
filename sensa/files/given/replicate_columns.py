"""Columns of a table that only tell a stochastic model's replicates apart: its seed, or the replicate's number."""

import re

import numpy as np

from sensa.arrays import Array

# By its values alone, a replicate's number cannot be told from an input with a few levels.
_SEED = re.compile(r"(random|rand|rng)?seed")
_NUMBER = re.compile(r"(rep|replica|replicate|replication|repetition|repeat|iteration|realization|realisation)(id|no)?")


def replicate_columns(columns: dict[str, Array]) -> list[str]:
    """Return those of a table's inputs that are no inputs, but the seed or the number of a replicate.

    Both hold whole numbers. A replicate's number counts only if the other inputs repeat without it.
    """
    whole = {
        name: re.sub("[^a-z]", "", name.lower())
        for name, values in columns.items()
        if values.dtype.kind == "f" and np.all(values == np.round(values))
    }
    seeds = [name for name, word in whole.items() if _SEED.fullmatch(word)]
    numbers = [name for name, word in whole.items() if _NUMBER.fullmatch(word)]
    others = [
        np.unique(values, return_inverse=True)[1] for name, values in columns.items() if name not in seeds + numbers
    ]
    if not others:
        return []
    if numbers and len(np.unique(np.column_stack(others), axis=0)) > len(others[0]) / 2:
        return seeds
    return seeds + numbers
