"""The `cluster` section as dask-jobqueue's arguments."""

import math
import re
import shlex
import sys
from pathlib import Path
from typing import Any

import dask.config
import dask_jobqueue  # noqa: F401 (it adds its defaults to Dask's configuration)
from dask.utils import parse_bytes

from sensa.runner.executors.cluster.batch.systems import SYSTEMS
from sensa.runner.executors.cluster.batch.walltime import written_for
from sensa.runner.executors.cluster.security import LOOPBACK
from sensa.spec.cluster import Cluster

_DASHBOARD_PORT = "8787"
_OLDER_NAMES = {"job_extra_directives": "job_extra", "worker_extra_args": "extra"}


class Settings:
    """`options` goes before the section's other keys, and these before the site's Dask configuration."""

    def __init__(self, section: Cluster, logs: Path) -> None:
        self._section, self._system, self._own_logs = section, SYSTEMS[section.kind], logs
        stated = section.model_dump(include={"cores", "memory", "walltime", "queue", "account"}, exclude_none=True)
        self._given = {"processes": 1} | stated | section.typed_options

    def get(self, name: str) -> Any:
        """Return what dask-jobqueue would take for that argument."""
        if self._given.get(name) is not None:
            return self._given[name]
        return dask.config.get(f"jobqueue.{self._given.get('config_name', self._section.kind)}.{name}", None)

    def _list(self, name: str) -> list[str]:
        found = self.get(name) or self.get(_OLDER_NAMES.get(name, name)) or []
        return [found] if isinstance(found, str) else list(map(str, found))

    @property
    def logs(self) -> Path:
        return Path(self.get("log_directory") or self._own_logs)

    @property
    def is_encrypted(self) -> bool:
        return self._given.get("security") is not False

    @property
    def dashboard_port(self) -> str | None:
        """None unless a dashboard is asked for."""
        options = self.get("scheduler_options") or {}
        address = options.get("dashboard_address")
        if not options.get("dashboard", address is not None):
            return None
        port = str(address).rpartition(":")[2]
        return port if port.isdecimal() else _DASHBOARD_PORT

    def arguments(self) -> dict[str, Any]:
        """For the cluster class, all but `security`."""
        replaced = {"account", "n_workers", "security", *_OLDER_NAMES.values()}
        arguments = {name: value for name, value in self._given.items() if name not in replaced}
        arguments |= {
            "python": self.get("python") or shlex.quote(sys.executable),
            "scheduler_options": self._scheduler_options(),
            "worker_extra_args": self._worker_arguments(),
            "job_script_prologue": self._list("job_script_prologue") or None,
            "job_extra_directives": self._directives(),
        }
        # A nanny restarts a worker that dies, which sensa does with a new job. Only several processes need one.
        arguments.setdefault("nanny", self._given["processes"] != 1)
        if self.get("walltime") is not None:
            arguments["walltime"] = written_for(self._section.kind, str(self.get("walltime")))
        if "account" in self._given:
            arguments |= self._account()
        if self.is_encrypted:  # given "tls://", a worker would not look for its address on the scheduler's network
            arguments["protocol"] = "tls"
        return arguments

    def _worker_arguments(self) -> list[str]:
        """Return a worker's arguments. Without a host it listens everywhere, even if its scheduler is on loopback."""
        theirs = list(map(self._encrypted, self._list("worker_extra_args")))
        ours = ["--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
        scheduler = self._scheduler_options()
        is_local = re.search(r"127\.0\.0\.1|localhost", str(scheduler.get("contact_address") or scheduler.get("host")))
        has_place = self.get("interface") or re.search("--(host|interface|listen-address)", " ".join(theirs))
        if is_local and not has_place:
            ours += ["--host", LOOPBACK]
        return ours + theirs

    def _encrypted(self, value: Any) -> Any:
        return value.replace("tcp://", "tls://") if self.is_encrypted and isinstance(value, str) else value

    def _scheduler_options(self) -> dict[str, Any]:
        options = {name: self._encrypted(value) for name, value in (self.get("scheduler_options") or {}).items()}
        if self.is_encrypted:
            options.pop("security", None)
            options["protocol"] = "tls://"
        port = self.dashboard_port
        return options | {"dashboard": port is not None, "dashboard_address": f"{LOOPBACK}:{port or 0}"}

    def _account(self) -> dict[str, Any]:
        """Return the argument that names the account. SGE has none, and gets a directive instead."""
        name = {"slurm": "account", "pbs": "account", "lsf": "project"}.get(self._section.kind)
        return {name: self._given.get(name, self._given["account"])} if name else {}

    def _directives(self) -> list[str]:
        """Return the user's, after what sensa adds where they say nothing."""
        theirs, ours = self._list("job_extra_directives"), []
        said = " ".join(["", *theirs, self.get("resource_spec") or ""])
        if not self.get("log_directory") and not re.search(r"\s(-o|--output)", said):
            ours += [line.format(folder=shlex.quote(str(self.logs))) for line in self._system.log_directives]
        if self._section.kind == "sge":
            ours += self._sge_directives(said)
        return ours + theirs

    def _sge_directives(self, said: str) -> list[str]:
        cores, lines = self._given["cores"], []
        if "account" in self._given and " -A " not in said:
            lines.append(f"-A {self._given['account']}")
        if cores > 1 and " -pe " not in said:
            lines.append(f"-pe smp {cores}")
        # The limit is on address space, where the default of 2GB would end models that run under the site's own.
        is_stated = "memory" in self._section.model_fields_set or "memory" in self._section.options
        if is_stated and not re.search(r"(mem|rss)\w*=", said):
            lines.append(f"-l h_vmem={math.ceil(parse_bytes(self._given['memory']) / cores / 2**20)}M")  # of each slot
        return lines
