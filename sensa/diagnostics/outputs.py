"""Codes of the warnings about input decks, and reading a model's outputs."""

CODES: dict[str, str] = {
    "metres-or-milli": "An `m` behind an output's number is read as metres, though it may mean milli.",
}
