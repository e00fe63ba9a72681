"""sensa check"""

from typing import Any

import click

from sensa.cli import analysis_options, common, options
from sensa.cli.messages import Messages


@click.command("check")
@analysis_options.analysing
@analysis_options.thresholds
@analysis_options.questions
@click.option("--baseline", type=options.FILE, help="A saved `analyze --format json` to compare with.")
@click.option(
    "--tolerance", type=click.FloatRange(0), default=0.05, show_default=True, help="The change allowed in an index."
)
@options.flag("--strict", "Fail on an undecided rule too.")
@click.option("--junit", type=options.FILE, help="Also write JUnit XML to this file.")
@options.formats("table", "json", "csv", "markdown")
@options.output()
def command(**given: Any) -> None:
    """Judge the spec's checks and a baseline; exit with 1 on failure.

    \b
    Example:
      sensa check --baseline baseline.json --junit sensa.xml
    """
    from sensa.checks.gate import judge, like_baseline, options_for
    from sensa.data.options import AnalysisOptions
    from sensa.files.baseline import read_baseline
    from sensa.presentation.checks import check_blocks
    from sensa.presentation.junit import to_junit
    from sensa.study.analyze import open_study
    from sensa.study.state.fit_store import analyze_study
    from sensa.text.atomic import write_atomically

    spec, paths = common.spec_and_paths(given)
    baseline = read_baseline(given["baseline"]) if given["baseline"] else None
    chosen = options_for(spec, baseline, common.options_from(given, AnalysisOptions))
    runs = open_study(spec, paths, given["allow_stale"])
    as_saved = like_baseline(baseline, chosen)
    analysis = analyze_study(runs, chosen if spec.checks else as_saved, paths.results.parent, Messages())
    # The spec's rules are about the outputs as they are, whatever transform the baseline was saved with.
    as_in_baseline = analyze_study(runs, as_saved, paths.results.parent) if spec.checks and as_saved != chosen else None
    report = judge(spec, analysis, baseline, given["tolerance"], given["strict"], as_in_baseline)
    if given["junit"]:
        write_atomically(given["junit"], to_junit(report))
    common.emit(given, check_blocks(report), report.to_dict(), records="checks")
    if not report.passed:
        click.get_current_context().exit(1)
