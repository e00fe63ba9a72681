"""Codes of the warnings about screening and stochastic models."""

CODES: dict[str, str] = {
    "unsigned-effects": "The Morris measures mu and sigma are undefined for a group or a categorical input.",
}
