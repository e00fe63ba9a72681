"""Whether a results file belongs to the design, and to the model as it is now."""

from sensa.data.design import Manifest
from sensa.data.results import Results
from sensa.diagnostics import CODES, Diagnostic
from sensa.errors import SensaError
from sensa.files.history import read_history
from sensa.files.paths import StudyPaths, history_path, meta_path, study_paths
from sensa.files.results_meta import Origin, read_origin
from sensa.runner import Fingerprint, ModelFiles, Sessions, Snapshot, Surveyor, conditions_of, journals_beside
from sensa.spec.schema import Spec
from sensa.text.digests import digest_of_file
from sensa.text.phrases import listing


def edit_warnings(files: ModelFiles, sessions: Sessions) -> list[Diagnostic]:
    """Warn if a file that the model reads has changed since its runs were made or audited."""
    current = {name for name, s in sessions.by_id.items() if not files.changes_since(s.fingerprint, s.started)}
    snapshots = [record for record in sessions.findings if record["type"] == "files" and record["session"] in current]
    changed = Surveyor(files).relevant_changes(Snapshot.of(snapshots[-1])) if snapshots else []
    message = (
        f"The results may be stale: {listing(changed)}, which the model reads, changed after the runs were made. "
        "`sensa run` checks that by repeating a few."
    )
    return [Diagnostic("stale-results", message)] if changed else []


class Provenance:
    """What is known of a results file: from the note beside it, or else from the design's history."""

    def __init__(self, spec: Spec, manifest: Manifest, paths: StudyPaths) -> None:
        self.spec, self.path = spec, paths.results
        self._history_path = history_path(paths.design)
        self._study_results = study_paths(spec, paths.design.parent).results
        self._designs = {manifest.fingerprint, *manifest.earlier}
        self._history = read_history([paths.design, self.path.with_name(paths.design.name), study_paths(spec).design])
        noted = read_origin(self.path) if self.path.is_file() else None
        self.origin = noted[0] if noted else None
        self._is_noted, self._is_intact = noted is not None, bool(noted and noted[1])
        self._files: ModelFiles | None = None  # once they have been compared
        remembered = None if self._is_intact else self._remembered()
        if remembered:
            self.origin, self._is_intact, self._is_noted = remembered, True, False

    def _remembered(self) -> Origin | None:
        """Look the file up in the history. If several designs gave the same bytes, prefer this design."""
        if not (self._history and self.path.is_file()):
            return None
        digest = digest_of_file(self.path)
        origins = [entry.origin for entry in reversed(self._history) if entry.digest == digest]
        return min(origins, key=lambda origin: origin.design not in self._designs, default=None)

    @property
    def is_as_written(self) -> bool:
        """Whether the file is byte for byte what the metadata beside it describes."""
        return self._is_noted and self._is_intact

    @property
    def was_changed(self) -> bool:
        """Whether the file has metadata beside it, which describes other content."""
        return self._is_noted and not self._is_intact

    def design_warnings(self) -> list[Diagnostic]:
        """Warn if the file may hold, and raise SensaError if it is known to hold, another design's results."""
        if self.origin is None or self.origin.design in self._designs:
            return []
        if self._is_intact:
            raise SensaError(
                f"{self.path} holds the results of another design. Make this one's with `sensa run`, or name that "
                "design with --design; one that was replaced is in the folder `earlier`."
                + ("" if self._is_noted else f" If both have the same rows, delete {self._history_path}.")
            )
        return [
            Diagnostic(
                "foreign-results",
                f"{self.path} was changed or replaced after sensa wrote it for another design. If it is this design's, "
                f"delete {meta_path(self.path).name}.",
            )
        ]

    def value_warnings(self, results: Results) -> list[Diagnostic]:
        """Warn if the file, saved again by another program, has the values of another design's results."""
        designs = {entry.origin.design for entry in self._history if entry.resembles(results)}
        if self._is_intact or not designs or designs & self._designs:
            return []
        return [
            Diagnostic(
                "foreign-results",
                f"{self.path} has the values of an earlier design's results. "
                "Unless its rows are the same, they do not fit.",
            )
        ]

    def model_warnings(self, allow_stale: bool) -> list[Diagnostic]:
        """Raise SensaError if the study's results are stale; only warn of a copy, or of what an audit must judge."""
        staleness = self._staleness() if self.spec.model else None
        if staleness is None:
            return self._run_warnings()
        if self._is_noted and not allow_stale:
            raise SensaError(
                f"{staleness} Use `sensa run` to bring it up to date, or --allow-stale to analyse it as it is."
                + ("" if self._is_intact else f" If you made the file anew, delete {meta_path(self.path).name}.")
            )
        return [Diagnostic("stale-results", staleness)]

    def _run_warnings(self) -> list[Diagnostic]:
        """Return the warnings that were stored with the results, and those about edits that no run has checked."""
        stored = self.origin.warnings if self.origin else []
        warnings = [Diagnostic(code, message) for code, message in stored if code in CODES]
        if self._files and self.origin:
            if {condition.digest for condition in conditions_of(self._files.model)} != set(self.origin.conditions):
                message = f"{self.path} is older than a change to `require` or `fail_if`. `sensa run` applies that."
                warnings.append(Diagnostic("stale-results", message))
            # A copy has no journal beside it, but the study's tells what has happened since.
            sessions = self._sessions if self._sessions.by_id else Sessions(journals_beside(self._study_results))
            if sessions.by_id and set(sessions.reruns) != set(self.origin.reruns):
                message = f"{self.path} may be stale: the study's runs have been made again since."
                warnings.append(Diagnostic("stale-results", message))
            warnings += edit_warnings(self._files, sessions)
        return warnings

    def _staleness(self) -> str | None:
        """Return a sentence on why the results are not the present model's, if there is a sign of that."""
        origin, journals = self.origin, journals_beside(self.path)
        sessions = Sessions(journals)
        if not (origin.model if origin else sessions.by_id):
            return None
        try:
            files = ModelFiles(self.spec, self.path.parent, origin.products if origin else sessions.products)
            self._files, self._sessions = files, sessions
            _ = files.fingerprint
        except SensaError as error:
            return f"{self.path} may be stale: a part of the model is missing ({error})."
        if origin is None:
            changes = min((files.changes_since(session.fingerprint) for session in sessions.by_id.values()), key=len)
            message = f"{self.path} may be stale: by its journal, the model has changed ({listing(changes)})."
            return message if changes else None
        then = Fingerprint(origin.model, origin.rules, origin.found)
        if changes := files.changes_since(then) + files.fingerprint.changed_rules(then):
            return f"{self.path} is stale: the model has changed since ({listing(changes)})."
        if journals and set(sessions.reruns) != set(origin.reruns):
            return f"{self.path} is stale: its runs have been set aside since, by a rerun or by undoing one."
        return None
