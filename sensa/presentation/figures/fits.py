"""The figure of how well a fit predicts runs that it did not see."""

import numpy as np
from matplotlib.figure import Figure

from sensa.presentation.figures.subject import BLUE, GREY, Subject, axis_label, is_skewed, make_logarithmic
from sensa.presentation.outcomes import widest_point

_MOST_POINTS = 2000


def fit(subject: Subject) -> Figure | None:
    """Draw the held-out predictions against the runs. A series shows the point at which it varies most."""
    fits, summary = subject.analysis.fits, subject.summary
    if summary.aggregate_of:
        summary = widest_point(subject.analysis, summary.output)
    if fits is None or subject.place or summary.output not in fits.outputs:  # scenarios share the study's fit
        return None
    observed, predicted = (values.ravel() for values in fits.held_out(summary.output))
    figure = subject.figure("Held-out predictions against the runs", 3)
    axes = figure.add_subplot()
    ends = [observed.min(), observed.max()]
    axes.plot(ends, ends, color=GREY, ls=":", lw=1, label="equal to the run")
    # The largest errors are what the figure is for, so they are never left out.
    worst = np.argsort(-np.abs(predicted - observed))
    rest = np.random.default_rng(0).permutation(worst[_MOST_POINTS // 20 :])
    some = np.r_[worst[: _MOST_POINTS // 20], rest][:_MOST_POINTS]
    are_many = len(some) > 200
    size, alpha = (4, 0.4) if are_many else (7, 0.6)
    axes.plot(observed[some], predicted[some], ".", color=BLUE, ms=size, alpha=alpha, mew=0, rasterized=are_many)
    if is_skewed(observed) and predicted.min() > 0:
        make_logarithmic(axes.xaxis)
        make_logarithmic(axes.yaxis)
    else:
        axes.locator_params(nbins=6)
    axes.set(
        xlabel=f"{axis_label(summary.output, summary.unit)} in the run",
        ylabel="predicted" + " mean" * bool(summary.noise),
    )
    axes.legend(loc="upper left")
    return figure
