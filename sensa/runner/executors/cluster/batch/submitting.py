"""Submitting and cancelling jobs, with the scripts that dask-jobqueue writes."""

import contextlib
import copy
import itertools
import os
import re
import shlex
import textwrap
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sensa.runner.executors.cluster.batch.systems import SYSTEMS, BatchError, call, on_cluster
from sensa.runner.executors.cluster.batch.walltime import seconds_of

_LOG_BYTES, _LOG_LINES = 8192, 15


@dataclass(eq=False)
class BatchJob:
    id: str
    name: str  # its worker's; several have -0, -1 and so on after it
    script: Path
    cluster: str = ""  # under Slurm's --clusters
    state: str = ""  # as the queue last listed it
    absences: int = 0  # from the queue's list, in a row
    started: float | None = None
    connected: float | None = None
    workers: dict[str, int] = field(default_factory=dict)  # the threads at each address


class Submitter:
    """dask-jobqueue's own scaling is not used: it neither asks the queue nor tells when a job is refused."""

    def __init__(self, cluster: Any, kind: str, scripts: Path, logs: Path) -> None:
        self.system, self._cluster, self._kind = SYSTEMS[kind], cluster, kind
        self._scripts, self._logs = scripts, logs
        self._mark, self._numbers = os.urandom(3).hex(), itertools.count(1)
        self._sample = self._job("sample")

    def _job(self, name: str) -> Any:
        scheduler, options = self._cluster.scheduler, dict(self._cluster.new_spec["options"])
        if options["security"]:  # its paths go into the script as they are
            options["security"] = security = copy.copy(options["security"])
            for file in ("tls_ca_file", "tls_worker_cert", "tls_worker_key"):
                setattr(security, file, shlex.quote(getattr(security, file) or security.tls_worker_cert))
        return self._cluster.job_cls(scheduler.contact_address or scheduler.address, name=name, **options)

    @property
    def threads(self) -> int:
        """In each job."""
        return self._sample.worker_process_threads * self._sample.worker_processes

    @property
    def walltime(self) -> float | None:
        """The seconds that a job asks for. They are read from its script, where the user's directives have a say."""
        limits = re.findall(self.system.time_directive, self._sample.job_header)
        return seconds_of(limits[-1], self._kind) if limits else None

    def submit(self) -> BatchJob:
        """Submit a new job. Raises BatchError if it is refused."""
        name = f"sensa_{self._mark}_{next(self._numbers)}"
        job, script = self._job(name), self._scripts / f"{name}.sh"
        command, text = shlex.split(job.submit_command), job.job_script()
        env = dict(os.environ)
        if self.walltime:  # the variable would override the script's limit, which sensa plans with
            env.pop("SBATCH_TIMELIMIT", None)
        try:
            script.write_text(text, encoding="utf-8")
            answer = (
                call(command, text, env) if getattr(job, "use_stdin", False) else call([*command, str(script)], "", env)
            )
        except (OSError, BatchError) as error:
            raise BatchError(f"{error}\nThe job's script is {script}.") from None
        # A site's notice, with numbers of its own, may come before the line with the id.
        found = re.search(r"\bjob <?(\d+)", answer, re.IGNORECASE) or re.search(r"(\d+)", answer)
        if not found:
            raise BatchError(f"{command[0]} named no job: {answer.strip()}")
        cluster = re.match(r"(?: on cluster |;)(\S+)", answer[found.end() :])
        return BatchJob(found[1], name, script, cluster[1] if cluster else "")

    def cancel(self, job: BatchJob) -> None:
        with contextlib.suppress(BatchError):  # it may have ended by itself
            call([*shlex.split(self._sample.cancel_command), *on_cluster(job.cluster), job.id])

    def describe_end(self, job: BatchJob) -> str:
        """Report what the queue and the logs say of a job."""
        state = "no longer in the queue" if job.absences else job.state or "in an unknown state"
        lines = [f"Job {job.id} is {state}."]
        logs = [path for path in self._logs.glob("*") if job.id in re.findall(r"\d+", path.name)]
        endings = {path: _ending(path) for path in sorted(logs) if path.suffix != ".sh"}
        lines += [f"Its log, {path}, ends:\n{textwrap.indent(text, '    ')}" for path, text in endings.items() if text]
        if not any(endings.values()):
            lines.append(f"It wrote nothing to {self._logs}: it did not start, or its node cannot see that folder.")
        return "\n".join([*lines, f"Its script is {job.script}."])


def _ending(log: Path) -> str:
    try:
        with log.open("rb") as file:
            file.seek(max(0, log.stat().st_size - _LOG_BYTES))
            return "\n".join(file.read().decode(errors="replace").strip().splitlines()[-_LOG_LINES:])
    except OSError:
        return ""
