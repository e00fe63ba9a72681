"""Models that are fitted to the runs and then stand in for the simulator.

`stack` holds those of the surrogate method, whose error is part of every interval. `control` holds those of the
control variate, which only narrow the intervals of a pick-freeze design.
"""
