"""Tables with one row for each output, for each scenario, or for each factor over all outputs."""

from sensa.data.analysis import Analysis, OutputSummary, Records
from sensa.presentation.amounts import amount, chance_texts, labelled
from sensa.presentation.document import Grid, bar
from sensa.presentation.outcomes import span_text, span_title, usual_range, widest_point
from sensa.presentation.ranking import ranked_factors, split_at_top
from sensa.presentation.reading import percent

_LEADERS = 2


def outputs_table(analysis: Analysis, summaries: list[OutputSummary]) -> Grid:
    """Tabulate each output's range and leading factors."""
    by_output = analysis.by_output()
    rows = [
        [labelled(summary.output, summary.unit), span_text(summary), _leaders(analysis, by_output[summary.output])]
        for summary in summaries
    ]
    return Grid(["output", span_title(summaries), f"leading factors ({analysis.ranked_by})"], rows, "lrl")


def scenarios_table(analysis: Analysis, summary: OutputSummary) -> Grid:
    """Tabulate one output or threshold, scenario by scenario."""
    ranged = widest_point(analysis, summary.output) if summary.aggregate_of else summary
    has_runs = all(scenario.is_of_runs for scenario in analysis.scenarios.values())  # or else one fit serves all
    rows = []
    for value, scenario in analysis.scenarios.items():
        summaries = {other.output: other for other in scenario.outputs}
        if summary.output not in summaries:
            continue
        in_scenario = summaries[ranged.output]
        if chance := scenario.chance(in_scenario.output):
            estimate, low, high = chance_texts(chance.probability, chance.low, chance.high)
            outcome = [estimate, "" if analysis.guide.is_exact else f"{low} to {high}"]
        else:
            outcome = [(usual_range(in_scenario) or ["", ""])[1], span_text(in_scenario)]
        rows.append(
            [
                value,
                *[f"{scenario.runs:,}"] * has_runs,
                *outcome,
                _leaders(scenario, scenario.by_output()[summary.output]),
            ]
        )
    titles = ["median", span_title([ranged])]
    if summary.is_event:
        titles = ["chance", "" if analysis.guide.is_exact else f"{100 * analysis.confidence:g}% interval"]
    headers = [analysis.by or "", *["runs"] * has_runs, *titles, f"leading factors ({analysis.ranked_by})"]
    values = f"; the values are those of {ranged.output}" * (ranged is not summary)
    return Grid(
        headers,
        rows,
        "l" + "r" * has_runs + "rrl",
        f"{labelled(summary.output, summary.unit)} in each scenario{values}",
    )


def savage_table(scores: dict[str, float], top: int | None) -> Grid:
    shown, rest = split_at_top(list(scores.items()), top)
    largest = max(scores.values())
    rows = [[str(place), name, f"{score:.2f}", bar(score / largest)] for place, (name, score) in enumerate(shown, 1)]
    if rest:
        rows.append(["", f"({len(rest):,} more, summed)", f"{sum(score for _, score in rest):.2f}", ""])
    return Grid(["#", "factor", "score", ""], rows, "rlrb")


def _leaders(analysis: Analysis, records: Records) -> str:
    leaders = [record for record in ranked_factors(analysis, records)[:_LEADERS] if record.rank]
    texts = [amount(r.estimate) if analysis.guide.has_units else percent(r.estimate) for r in leaders]
    return ", ".join(f"{record.label} {text}" for record, text in zip(leaders, texts, strict=True)) or "n/a"
