"""The command that chooses new runs to settle a chance."""

import shlex

from sensa.data.analysis import Analysis


def focus_command(analysis: Analysis, threshold: str) -> str | None:
    """Return the command, or None where such runs cannot be added or would not serve this analysis."""
    spec = analysis.question.spec
    if not (spec and analysis.sampled.can_extend and analysis.is_of_runs):
        return None
    from sensa.designs.focusing import focus_obstacle  # loads SciPy's statistics

    return None if focus_obstacle(spec, analysis.method) else f"sensa study --focus {shlex.quote(threshold)}"
