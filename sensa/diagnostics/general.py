"""Codes of the warnings about an analysis as a whole."""

CODES: dict[str, str] = {
    "unknown-category": "A formula compares an input with a category that it does not have.",
    "spec-changed": "The spec has changed since the design was sampled.",
    "rank-transform": "The indices describe the output's ranks, which hide interactions.",
    "not-analysed": "An output, a threshold or a scenario has too few usable runs, and is left out.",
    "few-runs": "There are so few runs that the intervals themselves are unreliable.",
    "constant-output": "An output does not vary, so its indices are undefined.",
    "heavy-tail": "A few runs hold most of an output's variance.",
    "two-magnitudes": "An output's values fall into two groups, orders of magnitude apart.",
    "round-off": "Only the last digits of an output vary.",
    "looks-shuffled": "The indices look like those of shuffled results or of pure noise.",
    "impossible-index": "An index is negative, or above its total, by more than sampling noise explains.",
    "few-resamples": "The intervals are noisy, because the bootstrap has few resamples.",
    "extrapolation": "A what-if or a prediction lies where there are no runs.",
    "blurred-condition": "The fit's error is large beside the range that a condition of --given leaves.",
    "unused-columns": "A table of points lacks some inputs, and has columns that are none.",
    "control-variate": "The control variate could not be fitted, or its intervals may be too narrow.",
}
