"""Codes of the warnings about stochastic models."""

CODES: dict[str, str] = {}
