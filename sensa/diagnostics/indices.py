"""Codes of the warnings about the estimators of indices."""

CODES: dict[str, str] = {}
