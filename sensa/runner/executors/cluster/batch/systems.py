"""What differs between batch systems, and asking one about its queue."""

import getpass
import os
import re
import subprocess
from dataclasses import dataclass

_COMMAND_SECONDS = 120


class BatchError(Exception):
    """A command of the batch system failed. The text is what it said."""


@dataclass(frozen=True)
class System:
    cluster_class: str  # dask-jobqueue's
    log_directives: tuple[str, ...]  # which send both streams into {folder}, or {folder}/{job's id}.log
    time_directive: str  # a pattern of the limit in a job's script
    listing: tuple[str, ...]  # the command that lists the user's jobs
    entry: str  # a pattern of a line of that list, with the job's id and state
    running: str  # patterns of states
    over: str  # ended, or never to start

    def queue(self, cluster: str = "") -> dict[str, str]:
        """Return the state of each of the user's jobs, by its id."""
        command = [word.format(user=getpass.getuser()) for word in self.listing] + on_cluster(cluster)
        unfiltered = {name: value for name, value in os.environ.items() if not name.startswith("SQUEUE_")}
        try:
            listed = call(command, env=unfiltered)
        except BatchError as error:
            if re.search(r"No (\w+ )?job found", str(error)):  # how LSF gives an empty list
                return {}
            raise
        return dict(re.findall(self.entry, listed, re.MULTILINE))


# With several partitions, the reason that Slurm shows may hold for one of them only. InvalidAccount is not
# hopeless: Slurm 23.11 without slurmdbd shows it for good jobs until backfill starts them.
_SLURM_HOPELESS = r"PENDING \((Partition(TimeLimit|Config)|\w*Max\w*PerJob|InvalidQOS|BadConstraints|launch)[^,]*$"
SYSTEMS = {
    "slurm": System(
        cluster_class="SLURMCluster",
        log_directives=("-o {folder}/%j.log",),
        time_directive=r"\s(?:-t ?|--time[= ])(\S+)",
        listing=("squeue", "--noheader", "--all", "--states=all", "--user={user}", "--format=%i %T (%r) in %P"),
        entry=r"^ *(\d+) +(.+)",
        running="RUNNING",
        over=rf"\w*FAIL|CANCELLED|COMPLETED|DEADLINE|OUT_OF_MEMORY|PREEMPTED|TIMEOUT|{_SLURM_HOPELESS}",
    ),
    "pbs": System(
        cluster_class="PBSCluster",
        log_directives=("-j oe", "-o {folder}/"),
        time_directive=r"\bwalltime=([\d:]+)",
        listing=("qstat", "-u", "{user}"),
        entry=r"^(\d+)\S* .* ([A-Z]) +\S+ *$",
        running="R",
        over="[CF]",
    ),
    "sge": System(
        cluster_class="SGECluster",
        log_directives=("-o {folder}/",),
        time_directive=r"\bh_rt=([\d:]+)",
        listing=("qstat", "-u", "{user}"),
        entry=r"^ *(\d+) +(?:\S+ +){3}(\S+)",
        running="R?[rt]",
        over="E",
    ),
    "lsf": System(
        cluster_class="LSFCluster",
        log_directives=("-o {folder}/%J.log",),
        time_directive=r"\s-W ?(\S+)",
        listing=("bjobs", "-a", "-w"),
        entry=r"^(\d+) +\S+ +(\S+)",
        running="RUN",
        over="DONE|EXIT|ZOMBI",
    ),
}


def on_cluster(name: str) -> list[str]:
    """Return the options that send a Slurm command to the cluster that sbatch chose, if it named one."""
    return ["-M", name] if name else []


def call(command: list[str], stdin: str = "", env: dict[str, str] | None = None) -> str:
    """Return what the command printed. It has a session of its own, so that Ctrl-C cannot lose the id of a new job."""
    try:
        done = subprocess.run(
            command,
            input=stdin,
            env=env,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_COMMAND_SECONDS,
            start_new_session=True,
        )
    except OSError as error:
        raise BatchError(f"cannot start {command[0]}: {error.strerror}") from None
    except subprocess.TimeoutExpired:
        raise BatchError(f"{command[0]} gave no answer in {_COMMAND_SECONDS} s") from None
    if done.returncode:
        said = (done.stderr + done.stdout).strip()
        raise BatchError(f"{command[0]} ended with status {done.returncode}" + (f": {said}" if said else ""))
    return done.stdout
