"""Running the user's model for each row, and recording every run. The runner knows nothing of methods.

These names are all that the rest of sensa uses. Each is imported on first use, so that a command which only reads a
journal does not load the executors, and `sensa run` does not load NumPy or Dask.
"""

# ruff: noqa: F401
import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sensa.runner.dispatch import Dispatcher
    from sensa.runner.executors import open_executor
    from sensa.runner.executors.in_process import run_function
    from sensa.runner.executors.workers.function import require_interpreter
    from sensa.runner.integrity.model_files import Fingerprint, ModelFiles, model_of
    from sensa.runner.integrity.own_files import remember_written
    from sensa.runner.integrity.snapshot import Changes, Snapshot, Surveyor
    from sensa.runner.jobs import Executor, Job, Outcome
    from sensa.runner.journal.ledger import Ledger
    from sensa.runner.journal.log import Journal, Record, journal_path, journals_beside
    from sensa.runner.journal.recorder import Recorder
    from sensa.runner.journal.records import keyed_rows, run_record
    from sensa.runner.journal.sessions import Sessions
    from sensa.runner.prepare.preflight import coupling_warnings
    from sensa.runner.prepare.preview import preview
    from sensa.runner.prepare.recipe import Recipe, build_recipe
    from sensa.runner.process.conditions import conditions_of
    from sensa.runner.process.endings import Ending, odd_endings

_NAMES_BY_MODULE = {
    "prepare.recipe": ("Recipe", "build_recipe"),
    "prepare.preflight": ("coupling_warnings",),
    "prepare.preview": ("preview",),
    "jobs": ("Executor", "Job", "Outcome"),
    "executors": ("open_executor",),
    "executors.in_process": ("run_function",),
    "executors.workers.function": ("require_interpreter",),
    "dispatch": ("Dispatcher",),
    "process.conditions": ("conditions_of",),
    "process.endings": ("Ending", "odd_endings"),
    "journal.log": ("Journal", "Record", "journal_path", "journals_beside"),
    "journal.ledger": ("Ledger",),
    "journal.recorder": ("Recorder",),
    "journal.records": ("keyed_rows", "run_record"),
    "journal.sessions": ("Sessions",),
    "integrity.model_files": ("Fingerprint", "ModelFiles", "model_of"),
    "integrity.own_files": ("remember_written",),
    "integrity.snapshot": ("Changes", "Snapshot", "Surveyor"),
}

if not TYPE_CHECKING:  # or else mypy would accept any name

    def __getattr__(name: str) -> object:
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                return getattr(importlib.import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
