"""Codes of the warnings about surrogate fits."""

CODES: dict[str, str] = {}
