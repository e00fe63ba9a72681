"""Base samples. A longer history begins with the same points as a shorter one."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING

import numpy as np

from sensa.arrays import Array
from sensa.methods.common.aliasing import CELL_CENTRE, unaliased_sobol
from sensa.methods.common.base import History, Layout, stages
from sensa.spec.schema import SEED_INPUT

if TYPE_CHECKING:
    from sensa.inputs.problem import Problem

_STREAM_OF_SEEDS = 1
PLAIN_REVISION = 2  # revision 1 took the Sobol' sequence as it is, aliasing and all


def unit_points(sampler: str, dimensions: int, sizes: list[int], seed: int | list[int]) -> Array:
    """Return points in the unit cube. For `lhs`, each stage is a separate Latin hypercube."""
    from scipy.stats import qmc

    rng = np.random.default_rng(seed)
    if sampler == "sobol":
        with warnings.catch_warnings(action="ignore"):  # of sizes that are no power of two
            return qmc.Sobol(dimensions, rng=rng).random(sum(sizes)) + CELL_CENTRE
    if sampler == "lhs":
        engine = qmc.LatinHypercube(dimensions, rng=rng)
        return np.concatenate([engine.random(size) for size in sizes])
    return rng.random((sum(sizes), dimensions))


def draw_states(problem: Problem, u: Array, sizes: list[int]) -> Array:
    """Map points of the unit cube to states of the joint distribution.

    The Iman-Conover correction applies to each stage separately, so that earlier rows never move.
    """
    return np.concatenate([problem.draw(part, match_sample=True) for part in np.split(u, np.cumsum(sizes)[:-1])])


def plain_sample(problem: Problem, history: History) -> tuple[Array, Layout]:
    """Build a design whose blocks are single draws of the inputs."""
    settings, sizes = problem.spec.method, stages(history)
    if settings.sampler == "sobol" and history[0].get("revision", 1) > 1:
        u = unaliased_sobol(len(problem.names), sum(sizes), settings.seed)
    else:
        u = unit_points(settings.sampler, len(problem.names), sizes, settings.seed)
    return problem.values(draw_states(problem, u, sizes))[:, None], {"inputs": problem.names}


def replicates_of(problem: Problem) -> int:
    """Return how often each point is run. Raises SpecError if the model has no seed of its own to vary."""
    spec = problem.spec
    if spec.method.replicates > 1 and not (spec.is_stochastic and SEED_INPUT in spec.factors):
        raise spec.source.error(
            ("method", "replicates"),
            "replicates differ only in their seed; set stochastic: true under model, pass it {seed}, and keep the "
            "seed out of groups",
        )
    return spec.method.replicates


def draw_seeds(problem: Problem, shape: tuple[int, ...]) -> Array:
    """Draw seeds for replicates. More of them, along the first axis, begin with the same ones."""
    u = np.random.default_rng([problem.spec.method.seed, _STREAM_OF_SEEDS]).random(shape)
    return problem.marginals[problem.names.index(SEED_INPUT)].ppf(u.ravel()).reshape(shape)


def replicated_sample(problem: Problem, history: History) -> tuple[Array, Layout]:
    """Build a plain sample in which each point comes `method.replicates` times in a row, with other seeds."""
    count = replicates_of(problem)
    if count == 1:
        return plain_sample(problem, history)
    runs = np.cumsum(stages(history))
    new_points = np.diff(-(-runs // count), prepend=0)
    of_points = [history[0] | {"grow": int(size)} for size in new_points if size]
    x, layout = plain_sample(problem, of_points)
    x = np.repeat(x, count, axis=0)[: runs[-1]]
    x[:, 0, problem.names.index(SEED_INPUT)] = draw_seeds(problem, (len(x),))
    return x, layout | {"replicates": count}


def refuse_split_dependence(problem: Problem, sets: dict[str, Array]) -> None:
    """Raise SpecError if one of the sets holds only some of a group of dependent inputs."""
    from sensa.text.phrases import listing

    spec = problem.spec
    for name, mask in sets.items():
        if tied := problem.splits(mask):
            raise spec.source.error(
                ("method", "name"),
                f"{spec.method_name} assumes independent factors, but {listing(tied)} depend on each other and "
                f"{name} holds only some of them; use name: dependent or shapley, or put them all in one group",
            )


def factor_masks(problem: Problem) -> dict[str, Array]:
    """Return each factor's inputs, as a Boolean mask."""
    return {name: problem.mask(members) for name, members in problem.spec.factors.items()}
