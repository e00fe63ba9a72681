"""Codes of the warnings about designs."""

CODES: dict[str, str] = {
    "unused-setting": "The spec sets a key under `method` that the chosen method does not use.",
    "design-too-small": "The design has fewer runs than its method needs for an analysis.",
    "not-power-of-two": "Sobol' points are most even when n is a power of two, and it is not.",
}
