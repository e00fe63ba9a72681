"""Codes of the warnings about tables and users' own runs."""

CODES: dict[str, str] = {}
