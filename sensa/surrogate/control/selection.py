"""Model selection: choosing the form that suits an output, thoroughly or quickly."""

import functools
from collections.abc import Callable

import numpy as np

from sensa.surrogate.control.forms import Form
from sensa.surrogate.control.greedy import FAST, train_expansion, train_exponential, train_product
from sensa.surrogate.control.network import train_network, train_small_network
from sensa.surrogate.control.search import Search, Trainer
from sensa.surrogate.control.training import TrainingBlocks

Penalty = Callable[[Form], float]  # what a kind of form adds to its error by other means
_GREEDY = (train_expansion, train_product, train_exponential)
TRAINERS: tuple[Trainer, ...] = (*_GREEDY, train_network)
_RACERS: tuple[Trainer, ...] = (*(functools.partial(trainer, pace=FAST) for trainer in _GREEDY), train_small_network)
GOOD_ENOUGH = 1e-9
_TRIAL_ROUNDS = 2  # that each form gets in a race
_HORIZON = 6  # rounds over which its progress is extrapolated
_GOAL = 0.2  # of a form's penalty: an error below this no longer matters


def best_of_all(
    data: TrainingBlocks, most_terms: int, penalty: Penalty, held_out_error: Callable[[Form], float]
) -> tuple[Search, Form]:
    """Train every form that could win to the end. Return the best on held-out runs, with its search."""
    trials: list[tuple[float, Search, Form]] = []
    for trainer in TRAINERS:
        search = Search(trainer, data, most_terms)
        handicap = penalty(search.best)
        if trials and min(score for score, *_ in trials) < handicap + GOOD_ENOUGH:
            continue
        form = search.finish()
        error = held_out_error(form)
        trials.append((error + handicap, search, form))
        if len(trials) > 1 and error + GOOD_ENOUGH < handicap:  # no later form could be twice as good
            break
    return min(trials, key=lambda trial: trial[0])[1:]


def winner_of_race(data: TrainingBlocks, most_terms: int, penalty: Penalty) -> tuple[Search, Form]:
    """Train the most promising form for one round at a time, until no other could overtake the leader."""
    searches = [Search(trainer, data, most_terms) for trainer in _RACERS]
    penalties = {search: penalty(search.best) for search in searches}
    for search in searches:
        search.goal = max(_GOAL * penalties[search], GOOD_ENOUGH)

    def score(search: Search) -> float:
        return search.errors[-1] + penalties[search]

    def hope(search: Search) -> float:
        return _extrapolated(search.errors) + penalties[search]

    while True:
        leader = min(searches, key=score)
        rivals = [search for search in searches if not search.is_finished and hope(search) < score(leader)]
        if not rivals or score(leader) < GOOD_ENOUGH:
            return leader, leader.finish()
        min(rivals, key=hope).advance()


def _extrapolated(errors: list[float]) -> float:
    """Return the error that a search would reach if it kept up the pace of its last two rounds."""
    if len(errors) <= _TRIAL_ROUNDS or not np.isfinite(errors[-3]):
        return 0.0
    return errors[-1] * (errors[-1] / errors[-3]) ** (_HORIZON / 2)
