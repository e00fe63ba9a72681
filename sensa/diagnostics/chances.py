"""Codes of the warnings about chances, failed runs, checks and advice."""

CODES: dict[str, str] = {
    "rests-on-fit": "A chance comes from a fit, and is too near 0 or 1 for the runs to confirm it.",
    "fit-contradicted": "The runs contradict the distribution that a fit gives, so they are counted instead.",
    "rows-not-from-spec": "An output's values in a table differ from what the spec's distributions would give.",
    "outside-bounds": "A run gave an output a value beyond its declared `min` or `max`.",
    "level-moved": "An output's mean, a quantile or a chance has moved since the baseline.",
    "few-events": "Too few runs lie on one side of a threshold to show what drives it.",
    "grid-chance": "A chance is that among a grid's levels, and not over the inputs' whole ranges.",
    "dropped-runs": "Failed or missing runs are left out of the analysis.",
    "failed-region": "The result does not cover the part of the inputs' range in which runs fail.",
    "width-not-reached": "A study stopped before its intervals were as narrow as --until-width asked.",
    "not-compared": "An output is in only one of the two results files.",
    "choice-averaged": "`compare` averages over an input with `role: choice`, as over any other.",
    "unsafe-to-fix": "An input is fixed although the runs do not show that it matters little.",
    "nothing-fixed": "No input is safe to fix, so the reduced spec keeps them all.",
}
