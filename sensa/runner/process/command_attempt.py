"""An attempt that runs the model's commands in turn."""

import os
import tempfile

from sensa.errors import AttemptError
from sensa.runner.jobs import Outcome
from sensa.runner.process.attempt import Attempt
from sensa.runner.process.children import Child
from sensa.runner.process.signals import PRELUDE


class Commands(Attempt):
    step = -1  # the command that runs now

    def _begin(self) -> None:
        self.step, self.leftovers = self.step + 1, None
        launch, stdin = self.launch, self._standard_input()
        try:
            command = launch.commands[self.step]
            if self.recipe.model.shell:
                command = [*command[:-1], PRELUDE + command[-1]]
            self.child = Child(self.workplace.parent, command, launch.cwd, self.environment, self.streams, stdin)
        finally:
            if stdin is not None:
                os.close(stdin)

    def _standard_input(self) -> int | None:
        given = self.launch.stdin if self.step == 0 else None
        if not isinstance(given, bytes):
            return os.open(os.path.join(self.launch.cwd, given), os.O_RDONLY) if given else None
        with tempfile.TemporaryFile() as file:  # unlike a pipe, it cannot block
            file.write(given)
            file.seek(0)
            return os.dup(file.fileno())

    def shown(self) -> str:
        return self.launch.shown(self.step) if self.step >= 0 else ""

    @property
    def has_news(self) -> bool:
        return (self.child.has_exited and self.leftovers is None) or not self.child.pipes

    def look(self, now: float) -> Outcome | None:
        status = self.child.status()
        if not self.child.has_exited or self.leftovers:  # it is no short run
            self.child.listen_to_streams()
        try:
            is_going = status is None or (status == 0 and self.has_writers(now, self._has_next_command))
            if is_going and now < self.deadline:
                return None
            self.child.end()
            if is_going:
                return self.timed_out()
            return self.exited(status) if status else self._go_on()
        except AttemptError as error:
            self.child.end()
            return self.failure(str(error))

    @property
    def _has_next_command(self) -> bool:
        return self.step + 1 < len(self.launch.commands)

    def _go_on(self) -> Outcome | None:
        """Start the next command, or reads the outputs after the last."""
        if self._has_next_command:
            try:
                self._begin()
            except OSError as error:
                raise self._unprepared(error) from None
            return None
        return self.finish(lambda: self.reader.read(self.job.rows, self.streams, self.folder))
