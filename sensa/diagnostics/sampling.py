"""Codes of the warnings about designs."""

CODES: dict[str, str] = {
    "unused-setting": "The spec sets a key under `method` that the chosen method does not use.",
    "design-too-small": "The design has fewer runs than its method needs for an analysis.",
    "not-power-of-two": "Sobol' points are most even when n is a power of two, and it is not.",
    "focus-unsettled": "The budget ended before the chance of a focused threshold was settled.",
    "sample-misses-tail": "The runs chosen for a threshold show an effect that the sampled runs missed.",
    "fails-in-tail": "Runs fail in a part of the inputs' range that may belong to a threshold's event.",
    "chosen-runs-pending": "Some of the runs that were chosen for a threshold have not been made yet.",
    "chosen-runs-unused": "The analysis cannot use the runs that were chosen for a threshold.",
}
