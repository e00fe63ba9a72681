"""Codes of the warnings about screening and stochastic models."""

CODES: dict[str, str] = {
    "unsigned-effects": "The Morris measures mu and sigma are undefined for a group or a categorical input.",
    "undeclared-noise": "The model is not declared stochastic, but runs with the same inputs differ.",
    "noise-floor": "The model is not declared stochastic, but its fit has stalled as it would on noise.",
    "shared-seeds": "Many runs share a few seeds, so the expected output is only the average over those.",
    "tied-replicates": "Replicates often agree exactly, which biases the indices of the standard deviation.",
}
