"""An attempt that calls the model's function in a worker."""

import contextlib
import json
import math
from pathlib import Path
from typing import Any

from sensa.errors import AttemptError, RunsError, SensaError
from sensa.outputs import RETURNED_FILE
from sensa.runner.executors.workers.pool import WorkerPool
from sensa.runner.jobs import Job, Outcome
from sensa.runner.process.attempt import Attempt, Workplace
from sensa.runner.process.process_tree import working_in
from sensa.spec.placeholders import names_in
from sensa.text.numbers import typed_label
from sensa.text.phrases import suggestion

_SECONDS_TO_IMPORT = 60.0  # on top of the timeout, if there is one


def typed(cell: str) -> int | float | str:
    """Return a design's cell as the function gets it."""
    with contextlib.suppress(ValueError):
        if repr(number := float(cell)) == cell and math.isfinite(number):
            return number
    return typed_label(cell)


class Call(Attempt):
    def __init__(self, workplace: Workplace, job: Job, pool: WorkerPool) -> None:
        super().__init__(workplace, job)
        self.pool = pool
        self.inputs = dict(zip(self.recipe.columns, map(typed, job.rows[0].cells), strict=True))

    def _begin(self) -> None:
        self.worker = self.pool.take(self.environment, self.streams)
        self.child = self.worker.child
        if self.worker.is_ready:
            self._send()
        else:
            self.deadline += _SECONDS_TO_IMPORT

    def _send(self) -> None:
        self.start_clock()
        request = {"inputs": self.inputs, "cwd": self.launch.cwd, "env": self.environment}
        is_env_fixed = all(names_in(pieces) <= {"spec_dir", "python"} for pieces in self.recipe.env.values())
        self.worker.send(request | {"is_setting_new": self.recipe.in_own_folder or not is_env_fixed})

    def shown(self) -> str:
        return f"{self.pool.function.title}({self.inputs})"

    @property
    def has_news(self) -> bool:
        return self.worker.has_replied or not self.child.pipes

    def look(self, now: float) -> Outcome | None:
        if self.worker.is_dismissed:
            return self._after_writers(now)
        if not self.worker.has_replied and self.child.status() is None and now < self.deadline:
            return None
        self.child.drain()
        if not self.worker.has_replied:
            return self._without_reply()
        reply = self.worker.take_reply()
        if "ready" in reply:
            self.worker.is_ready = self.pool.has_imported = True
            self.child.sinks = self.streams = self.new_captures()  # what the import printed is no row's output
            self._send()
            return None
        if "value" in reply:
            return self._returned(reply["value"], reply["left_children"])
        self.pool.retire(self.worker)
        if "error" in reply:
            return self._failed(self.failure(reply["error"], was_killed=self.saw_kill() or "SIGKILL" in reply["error"]))
        self.discard()
        raise SensaError(f"model.function: {self._why_not_callable(reply)}")

    def _why_not_callable(self, reply: dict[str, Any]) -> str:
        function = self.pool.function
        if "functions" in reply:
            remedy = suggestion(function.name, reply["functions"])
            return f"{function.place} has no function '{function.name}'; {remedy}"
        return (
            f"{function.title} must take one argument, a dict of the inputs. Name a function such as "
            f"`def call(inputs): return {function.name}(**inputs)`."
        )

    def _without_reply(self) -> Outcome:
        status = self.child.status()
        self.child.end()
        self.pool.retire(self.worker)
        if status is None:
            return self._failed(self.timed_out())
        return self._failed(
            self.exited(status) if status else self.failure("Python ended before the function returned")
        )

    def _failed(self, outcome: Outcome) -> Outcome:
        """Return an import that fails is no fault of the row: it stops the study, unless it has worked before."""
        if self.worker.is_ready:
            return outcome
        if self.pool.has_imported or outcome.was_killed:
            outcome.error, outcome.was_killed = f"cannot import the model: {outcome.error}", True
            return outcome
        function = self.pool.function
        self.discard()
        raise RunsError(
            f"Cannot import {function.title} with {function.python}: {outcome.error}\n{outcome.stderr}\n"
            "Fix the file, or name an interpreter that has its packages as model.python."
        )

    def _returned(self, value: Any, has_left_children: bool) -> Outcome | None:
        self._value = value
        if self._has_left_writers():
            self.worker.dismiss()  # its end flushes its files and joins its threads
            return None
        # A pool's processes would keep this run's folder and variables, and the import may have read the inputs.
        if has_left_children or self._has_inputs_in_env():
            self.pool.retire(self.worker)
        else:
            self.pool.give_back(self.worker)
        return self._read()

    def _has_inputs_in_env(self) -> bool:
        return any(name in self.inputs for pieces in self.recipe.env.values() for name in names_in(pieces))

    def _has_left_writers(self) -> bool:
        sources, pid = self.workplace.sources, self.child.pid
        if not (sources.files and self.folder):
            return False
        return sources.is_being_written(self.folder, [pid]) or bool(working_in(self.folder, pid))

    def _after_writers(self, now: float) -> Outcome | None:
        self.child.status()  # reaps it
        try:
            is_going = self.has_writers(now)
        except AttemptError as error:
            self.child.end()
            return self.failure(str(error))
        if is_going and now < self.deadline:
            return None
        self.child.end()
        return self.timed_out() if is_going else self._read()

    def _read(self) -> Outcome:
        try:
            row = self.job.rows[0]
            return self.finish(lambda: [self.reader.read_returned(row, self._value, self.streams, self.folder)])
        except AttemptError as error:
            return self.failure(str(error))

    def _write_logs(self, folder: str) -> None:
        super()._write_logs(folder)
        if self.finished:
            Path(folder, RETURNED_FILE).write_text(json.dumps(self._value), encoding="utf-8")

    def abandon(self) -> None:
        self.pool.retire(self.worker)
        super().abandon()
