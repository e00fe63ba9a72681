"""Codes of the warnings about input decks, and reading a model's outputs."""

CODES: dict[str, str] = {
    "long-line": "Edited numbers make a line of a deck far longer than any in the original.",
    "shifted-columns": "Edited numbers are too long for their column in an aligned table.",
    "doubtful-namelist": "Compilers differ on which element of an array an edited value of a namelist sets.",
    "gap-not-scaled": "A number such as -9999 is taken to mean no value, so `times` and `plus` leave it as it is.",
    "gap-scaled": "`times` or `plus` changes a number such as -99.9 that may mean no value.",
    "edited-alias": "An edited value of a YAML file has an anchor, so its aliases change too.",
    "rounded-series": "`digits` rounds away the differences between the numbers that `times` or `plus` changes.",
    "heading-scaled": "`times` or `plus` changes a number on a table's first line that may be a date or a count.",
    "several-stages": "A log has several stages that an output's rule could mean, and only the last is read.",
    "metres-or-milli": "An `m` behind an output's number is read as metres, though it may mean milli.",
}
