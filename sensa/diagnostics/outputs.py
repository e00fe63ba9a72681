"""Codes of the warnings about input decks, and reading a model's outputs."""

CODES: dict[str, str] = {}
