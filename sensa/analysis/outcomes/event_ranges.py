"""Where in an input's range an event happens."""

import numpy as np

from sensa.arrays import Array
from sensa.data.design import Column
from sensa.data.outcomes import EventRange

_HELD = 0.9  # of the events
_MOST_OF_THE_RANGE = 0.85  # a part that holds more of the input's values than this singles out nothing


def event_range(column: Column, x: Array, indicator: Array, weights: Array) -> EventRange | None:
    """Return the smallest part of the input's range that holds 9 in 10 events; None if they are spread all over."""
    values, which = np.unique(x, return_inverse=True)
    mass = np.bincount(which, weights) / weights.sum()
    hits = np.bincount(which, weights * indicator) / weights.sum()
    inside = _likeliest_values(mass, hits) if column.labels else _shortest_stretch(mass, hits)
    if mass[inside].sum() > _MOST_OF_THE_RANGE:
        return None
    low = None if inside[0] or column.labels else float(values[inside][0])
    high = None if inside[-1] or column.labels else float(values[inside][-1])
    return EventRange(
        column.name,
        low,
        high,
        tuple(map(column.text, values[inside])) if column.labels else None,
        share_of_events=float(hits[inside].sum() / hits.sum()),
        chance_inside=float(hits[inside].sum() / mass[inside].sum()),
        chance_outside=float(hits[~inside].sum() / mass[~inside].sum()),
        extent=() if column.labels else tuple(values[hits > 0][[0, -1]].tolist()),
    )


def _likeliest_values(mass: Array, hits: Array) -> Array:
    order = np.argsort(-hits / mass, kind="stable")
    count = np.searchsorted(np.cumsum(hits[order]), _HELD * hits.sum()) + 1
    return np.isin(np.arange(len(mass)), order[:count])


def _shortest_stretch(mass: Array, hits: Array) -> Array:
    """Mark the shortest run of values that holds 9 in 10 events.

    A stretch that is open at one end, as in "above 3", is simpler, and is chosen unless it is much longer.
    """
    mass_below, hits_below = (np.r_[0, np.cumsum(part)] for part in (mass, hits))
    stops = np.searchsorted(hits_below, hits_below[:-1] + _HELD * hits.sum())
    starts = np.flatnonzero(stops <= len(mass))
    shortest = starts[np.argmin(mass_below[stops[starts]] - mass_below[starts])]

    def size(stretch: tuple[int, int]) -> float:
        return mass_below[stretch[1]] - mass_below[stretch[0]]

    closed = (shortest, stops[shortest])
    open_ended = min((0, stops[0]), (starts[-1], len(mass)), key=size)
    start, stop = open_ended if size(open_ended) <= 1.25 * size(closed) else closed
    places = np.arange(len(mass))
    return (places >= start) & (places < stop)
