"""Worker processes, and the idle ones kept for the next run."""

import contextlib
import json
import os
import time
from typing import Any

from sensa.runner.executors.workers.function import Function
from sensa.runner.process.children import Child, Parent, Sinks

_PROGRAM = os.path.join(os.path.dirname(os.path.abspath(__file__)), "serve.py")
_SECONDS_TO_LEAVE = 2.0


class Worker:
    """One interpreter with the function imported, or about to be."""

    def __init__(self, parent: Parent, function: Function, spec_dir: str, env: dict[str, str], sinks: Sinks) -> None:
        self.is_ready = self.is_dismissed = False
        self._received = bytearray()
        requests, self._requests = os.pipe()
        self._replies, replies = os.pipe()
        folders = list(dict.fromkeys([os.path.dirname(function.place) if function.is_file else spec_dir, spec_dir]))
        settings = vars(function) | {"folders": folders, "requests": requests, "replies": replies}
        command = [function.python, "-u", _PROGRAM, json.dumps(settings)]
        try:
            self.child = Child(parent, command, spec_dir, env, sinks, passed=(requests, replies))
        except BaseException:
            os.close(self._requests)
            os.close(self._replies)
            raise
        finally:
            os.close(requests)
            os.close(replies)
        self.child.listen(self._replies, self._received.extend)

    def send(self, request: dict[str, Any]) -> None:
        data = json.dumps(request).encode() + b"\n"
        with contextlib.suppress(BrokenPipeError):  # it has died, which its status will tell
            while data:
                data = data[os.write(self._requests, data) :]

    @property
    def has_replied(self) -> bool:
        return self._received.endswith(b"\n")

    def take_reply(self) -> dict[str, Any]:
        reply = json.loads(self._received)
        self._received.clear()
        return reply

    def dismiss(self) -> None:
        """Let it end as a script would, so that it can return its licence."""
        if not self.is_dismissed:
            self.is_dismissed = True
            os.close(self._requests)


class WorkerPool:
    def __init__(self, parent: Parent, function: Function, spec_dir: str) -> None:
        self.parent, self.function, self.spec_dir = parent, function, spec_dir
        self.has_imported = False  # in any worker
        self._idle: list[Worker] = []
        self._leaving: dict[Child, float] = {}  # with the time by which each must be gone

    def take(self, env: dict[str, str], sinks: Sinks) -> Worker:
        """Return an idle worker or else a new one, whose printing goes to the sinks."""
        self._reap()
        while self._idle:
            worker = self._idle.pop()
            if worker.child.status() is None:
                worker.child.sinks = sinks
                return worker
            self.retire(worker)
        return Worker(self.parent, self.function, self.spec_dir, env, sinks)

    def give_back(self, worker: Worker) -> None:
        worker.child.sinks = {}
        self._idle.append(worker)

    def retire(self, worker: Worker) -> None:
        worker.child.sinks = {}
        worker.dismiss()
        self._leaving[worker.child] = time.monotonic() + _SECONDS_TO_LEAVE

    def _reap(self) -> None:
        for child, deadline in list(self._leaving.items()):
            if child.status() is not None or time.monotonic() > deadline:
                child.end()
                del self._leaving[child]

    def close(self) -> None:
        while self._idle:
            self.retire(self._idle.pop())
        while self._leaving:
            self.parent.listen(0.002)
            self._reap()
