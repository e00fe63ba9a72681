"""What the audits of one call share: the budget, the outputs that cannot be audited, and the warnings that stay."""

from collections.abc import Sequence

from sensa.data.row import Row
from sensa.data.run_options import RunOptions
from sensa.diagnostics import Diagnostic
from sensa.runner import Dispatcher, Record
from sensa.study.run.audits.repeats import Finding, Repeater, Verdict
from sensa.study.state.recorded import Recorded
from sensa.study.state.standing_warnings import since_rerun
from sensa.text.phrases import listing

VERIFY = "Check with `sensa run --verify`."
_SUSPECTS = 10  # that a later --verify repeats first


class Auditor:
    """Repeats runs for one call. `rows` counts the rows of its study or shard."""

    def __init__(self, recorded: Recorded, dispatcher: Dispatcher, options: RunOptions, rows: int) -> None:
        self.recorded, self.dispatcher, self.options = recorded, dispatcher, options
        self.ledger, self.recorder, self.reporter = recorded.ledger, dispatcher.recorder, recorded.reporter
        self.repeater = Repeater(recorded, dispatcher, options.spent, rows)
        self.had_runs = self.ledger.is_proven
        self.has_checked_overlaps = self.has_rerun = self.has_taken_runs_back = False

    def examine(self, rows: list[Row], has_cause: bool, is_asked: bool = False) -> Verdict:
        """Repeat these rows, unless the model is known not to repeat any of its outputs."""
        noisy = set() if is_asked else self.noisy_outputs()
        if self.recorded.recipe.is_unseeded or noisy.issuperset(self.recorded.recipe.model.outputs):
            if is_asked:
                message = "Nothing was verified: a stochastic model repeats a run only if it is given {seed}."
                self.reporter.warn(Diagnostic("unverified", message))
            return Verdict(Finding.NOISY)
        self.reporter.finish()
        self.reporter.start("Repeating", len(rows))
        return self.repeater.examine(rows, noisy, has_cause, is_asked)

    def noisy_outputs(self) -> set[str]:
        return {name for record in since_rerun(self.ledger, "noisy") for name in record["outputs"]}

    def note_noise(self, verdict: Verdict) -> None:
        """Warn of outputs that are not repeatable, and record them, so that the warning comes only once."""
        if not verdict.noisy_outputs:
            return
        self.recorder.note_finding("noisy", outputs=verdict.noisy_outputs)
        evidence = f"{verdict.evidence} " if verdict.finding is Finding.NOISY else ""
        state = "keeps state between calls, reset that in each. If it " if self.recorded.recipe.function else ""
        message = (
            f"The model does not repeat its values of {listing(verdict.noisy_outputs)}, so audits cannot check them. "
            f"{evidence}If it {state}draws random numbers, declare it `stochastic` and give it {{seed}}."
        )
        self.reporter.warn(Diagnostic("not-repeatable", message))

    def keep_warning(self, code: str, message: str, suspects: Sequence[Row | None]) -> None:
        """Warn, and have the warning go with the results until the user verifies, accepts or remakes the runs."""
        self.recorder.note_finding(
            "warning", code=code, message=message, suspects=[row.key for row in suspects[:_SUSPECTS] if row]
        )
        self.reporter.warn(Diagnostic(code, message))

    def since_edit(self, kind: str) -> list[Record]:
        """Return the findings of this kind that no edit of the model has outdated."""
        since = max((record["time"] for record in self.ledger.findings("edit")), default=-1.0)
        return [record for record in self.ledger.findings(kind) if record.get("time", 0.0) > since]
