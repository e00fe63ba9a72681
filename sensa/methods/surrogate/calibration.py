"""The constants that set the surrogate method's intervals. `fit_error.py` has the formulas that use them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Calibration:
    """`python -m benchmarks.calibrate` sets the first two groups from the tuning models, and prints them."""

    # The estimate is corrected for a residual variance of likely * e^2 / (e + knee), where e is the held-out error.
    likely: float = 0.58
    knee: float = 0.16

    # The intervals.
    disagreement: float = 2.0  # cross-validation fits share most of their runs, so they differ by less than they err
    disagreement_of_jumps: float = 1.1  # jumps are drawn from their posterior, so they differ by about their error
    leverage: float = 0.68  # how much more an error moves the indices where the output is extreme
    angle: float = 1.0  # multiplies the standard error of arcsin(sqrt(S))
    most: float = 1.6  # the largest residual variance, over the measured one
    most_of_jumps: float = 0.52  # the same, for a fit with jumps
    share: float = 1.4  # the largest share of it that an input may have, over its measured share
    anywhere: float = 0.052  # a further share that any input may have
    anywhere_per_error: float = 0.61  # and how that grows with the fit's error
    spurious: float = 0.5  # the most variance that the fit may have and the model lack, over the measured error

    # The rest allow for what the tuning models cannot show, and are set by judgement.
    first_order: float = 0.6  # differences between fits are smoother than the residual, so more of them is first-order
    unseen_draws: float = 4  # an error where no run lies averages out only as if over this many runs
    usual_remoteness: float = 2  # the posterior variance at new points over that at held-out runs, in a fair sample
    great_remoteness: float = 50  # the ratio from which the posterior variance itself counts as error
    tail_runs: float = 6  # a wavy curve is in doubt in the tails beyond this many runs
    integration: float = 2  # the scatter of a few scrambles understates their error, more so for a long tail


CALIBRATION = Calibration()
