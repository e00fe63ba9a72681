"""Child processes whose pipes are all read from one thread."""

import contextlib
import errno
import os
import select
import signal
from collections.abc import Callable, Collection, Mapping

from sensa.errors import AttemptError
from sensa.outputs.capture import Capture
from sensa.runner.process.process_tree import end_trees, signal_group
from sensa.runner.process.spawning import Spawner
from sensa.spec.outputs import STREAMS

Sinks = Mapping[str, Capture]  # by stream. What has no sink is dropped

_PIPE_BYTES = 65_536
_MOST_READS_IN_A_DRAIN = 32  # more than a pipe holds; a stray child could write for ever
_CANNOT_START = {
    errno.ENOENT: "there is no such program (or interpreter on its #! line); check its path, relative to the spec",
    errno.EACCES: "it is not executable; use chmod +x, or name its interpreter first",
    errno.ENOEXEC: "it is no program; give it a #! line, or name its interpreter first",
}


class Parent:
    """This process, as it starts children and calls back for each of their pipes that has something to read."""

    def __init__(self) -> None:
        self._poller = select.poll()
        self.spawner = Spawner()
        # Most short runs print less than a pipe holds. Waking only for their exit saves two wake-ups for each.
        self.expects_little_output = hasattr(os, "pidfd_open")
        self._callbacks: dict[int, Callable[[int], object]] = {}

    def add(self, descriptor: int, callback: Callable[[int], object]) -> None:
        self._callbacks[descriptor] = callback
        self._poller.register(descriptor, select.POLLIN)

    def close(self, descriptor: int) -> None:
        if self._callbacks.pop(descriptor, None):
            self._poller.unregister(descriptor)
        os.close(descriptor)

    def listen(self, seconds: float) -> None:
        for descriptor, _ in self._poller.poll(1000 * seconds):
            self._callbacks[descriptor](descriptor)


class Child:
    """A process that leads a session of its own, so that all it starts can be ended."""

    def __init__(
        self,
        parent: Parent,
        command: list[str],
        cwd: str,
        env: dict[str, str],
        sinks: Sinks,
        stdin: int | None = None,
        passed: Collection[int] = (),
    ) -> None:
        self.parent, self.sinks = parent, sinks
        self.pipes: dict[int, str | Callable[[bytes], object]] = {}  # those still open: a stream, or a receiver
        self.has_exited, self._exit_watch = False, -1
        ends = []
        try:
            for stream in STREAMS:
                reading, writing = os.pipe()
                self.pipes[reading] = stream
                ends.append(writing)
            self._process = parent.spawner.start(command, cwd, env, stdin, ends, passed)
        except OSError as error:
            self.close()
            if error.errno not in _CANNOT_START:
                raise
            raise AttemptError(f"cannot start {command[0]}: {_CANNOT_START[error.errno]}") from None
        finally:
            for end in ends:
                os.close(end)
        self.pid = self._process.pid
        if parent.expects_little_output and not passed:
            with contextlib.suppress(OSError):
                self._exit_watch = os.pidfd_open(self.pid)
                parent.add(self._exit_watch, self._note_exit)
        if self._exit_watch < 0:
            self.listen_to_streams()

    def _note_exit(self, _: int) -> None:
        self.has_exited = True
        self._end_exit_watch()

    def _end_exit_watch(self) -> None:
        if self._exit_watch >= 0:
            self.parent.close(self._exit_watch)
            self._exit_watch = -1

    def listen_to_streams(self) -> None:
        """Have the parent read the pipes as they fill, which a child that lives long or prints much needs."""
        for pipe in self.pipes:
            self.parent.add(pipe, self._read)

    def listen(self, pipe: int, receiver: str | Callable[[bytes], object]) -> None:
        self.pipes[pipe] = receiver
        self.parent.add(pipe, self._read)

    def _read(self, pipe: int) -> None:
        receiver = self.pipes[pipe]
        if not (data := os.read(pipe, _PIPE_BYTES)):
            del self.pipes[pipe]
            self.parent.close(pipe)
        elif not isinstance(receiver, str):
            receiver(data)
        elif receiver in self.sinks:
            self.sinks[receiver].add(data)
            if len(data) > _PIPE_BYTES // 2:
                self.parent.expects_little_output = False

    def drain(self) -> None:
        """Read what the pipes hold now."""
        for _ in range(_MOST_READS_IN_A_DRAIN if self.pipes else 0):
            poller = select.poll()
            for pipe in self.pipes:
                poller.register(pipe, select.POLLIN)
            ready = poller.poll(0)
            for pipe, state in ready:
                self._read(pipe)
                while state & select.POLLHUP and pipe in self.pipes:  # it has no writer left, so no read can block
                    self._read(pipe)
            if not (ready and self.pipes):
                return

    def status(self) -> int | None:
        """Return the exit status, which is minus the number of a fatal signal, or None while the child runs."""
        return self._process.poll()

    def end(self) -> None:
        """End it with whatever it started, and close the pipes."""
        if self.status() is None:
            end_trees([self.pid], self.pipes)
            self._process.wait()
        signal_group(self.pid, signal.SIGKILL)
        self.drain()
        self.close()

    def close(self) -> None:
        self._end_exit_watch()
        for pipe in self.pipes:
            self.parent.close(pipe)
        self.pipes.clear()
