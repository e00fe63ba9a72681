"""Codes of the warnings about chances, failed runs, checks and advice."""

CODES: dict[str, str] = {}
