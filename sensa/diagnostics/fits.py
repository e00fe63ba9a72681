"""Codes of the warnings about surrogate fits."""

CODES: dict[str, str] = {
    "poor-fit": "The surrogate explains less than half of an output's variance on held-out runs.",
    "noisy-fit": "A stochastic model's noise hides most of how its expected output changes.",
    "runs-outside-inputs": "Runs with values that the spec's distributions never give are left out of the fit.",
    "coarse-inputs": "The runs give a continuous input only a few values, and the surrogate guesses between them.",
    "uncovered-inputs": "The runs lack part of an input's range or some of its categories.",
}
