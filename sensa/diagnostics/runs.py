"""Codes of the warnings about running the model."""

CODES: dict[str, str] = {}
