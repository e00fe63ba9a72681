"""Codes of the warnings about designs."""

CODES: dict[str, str] = {}
