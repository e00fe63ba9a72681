"""What sensa asks of each batch system, and what it says when that brings no worker."""

import os
import re
import socket

import pytest

from sensa.runner.executors.cluster import tasks
from sensa.runner.executors.cluster.batch import fleet
from sensa.runner.executors.cluster.batch.settings import Settings
from sensa.runner.executors.cluster.batch.systems import SYSTEMS
from sensa.runner.executors.cluster.batch.walltime import seconds_of
from sensa.spec.cluster import Cluster
from tests.helpers import Folder
from tests.runner.stand_ins import mock_slurm
from tests.runner.test_durability import is_complete

RUN = "run", "--executor", "dask"


@pytest.fixture
def script_for(folder, monkeypatch):
    """The lines of the script that the system is given, and refuses."""

    def lines(**section):
        folder.script("echo $1")
        mock_slurm(folder, monkeypatch, **section)
        for command in ("sbatch", "qsub", "bsub"):
            folder.write(f"bin/{command}", '#!/bin/sh\ncat "$@" > job; echo no such queue >&2; exit 1')
        assert "no such queue" in folder.error(*RUN)
        return (folder.path / "job").read_text().splitlines()

    return lines


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("slurm", ["--cpus-per-task=4", "--mem=8G", "-t 01:30:00", "-p short", "-A geo"]),
        ("pbs", ["-l select=1:ncpus=4:mem=8192MB", "-l walltime=01:30:00", "-q short", "-A geo"]),
        ("sge", ["-pe smp 4", "-l h_vmem=2048M", "-l h_rt=01:30:00", "-q short", "-A geo"]),
        ("lsf", ["-n 4", "-W 01:30", "-q short", '-P "geo"']),
    ],
)
@pytest.mark.parametrize("account", [{"account": "geo"}, {"options": {"account": "geo"}}])
def test_every_key_reaches_the_script(script_for, kind, expected, account):
    lines = script_for(kind=kind, cores=4, memory="8GiB", walltime="01:30:00", queue="short", **account)
    assert set(expected) <= {line.partition(" ")[2] for line in lines}
    assert " tls://127.0.0.1:" in lines[-1] and "--tls-key" in lines[-1] and "--no-dashboard" in lines[-1]


def test_a_sites_own_sge_directives_stand(script_for):
    options = {"job_extra_directives": ["-pe threads 4"], "resource_spec": "m_mem_free=2G"}
    script = "\n".join(script_for(kind="sge", cores=4, memory="8GB", options=options))
    assert script.count("-pe ") == 1 and "-l m_mem_free=2G" in script and "h_vmem" not in script


def test_a_spec_that_names_tcp_is_encrypted_too(script_for):
    options = {"protocol": "tcp://", "scheduler_options": {"host": "tcp://127.0.0.1"}}
    assert "tcp://" not in script_for(options=options)[-1]


@pytest.mark.parametrize(
    ("given", "dashboard", "address"),
    [
        ({}, False, "127.0.0.1:0"),
        ({"dashboard": True}, True, "127.0.0.1:8787"),
        ({"dashboard_address": ":9000"}, True, "127.0.0.1:9000"),
        ({"dashboard_address": "0.0.0.0:9000", "dashboard": False}, False, "127.0.0.1:0"),
    ],
)
def test_a_dashboard_must_be_asked_for_and_stays_on_loopback(tmp_path, given, dashboard, address):
    section = Cluster(kind="slurm", options={"scheduler_options": given})
    options = Settings(section, tmp_path).arguments()["scheduler_options"]
    assert (options["dashboard"], options["dashboard_address"]) == (dashboard, address)


@pytest.mark.parametrize(
    ("text", "minutes"),
    [
        ("01:30:00", dict.fromkeys(SYSTEMS, 90)),
        ("1h 30m", dict.fromkeys(SYSTEMS, 90)),
        ("120", {"slurm": 120, "pbs": 2, "sge": 2, "lsf": 120}),
        ("2:30", {"slurm": 2.5, "pbs": 2.5, "lsf": 150}),
        ("1-12", {"slurm": 36 * 60}),
    ],
)
def test_a_wall_time_means_what_it_does_to_that_system(text, minutes):
    assert {kind: seconds_of(text, kind) / 60 for kind in minutes} == minutes


@pytest.mark.parametrize(
    ("kind", "listed", "state"),
    [
        ("slurm", "71 RUNNING (None) in short", "RUNNING (None) in short"),
        ("pbs", "Job ID Username Queue\n------ ---\n71.head me short dask-work* 812 1 4 8gb 01:30 R 00:01", "R"),
        ("sge", "job-ID prior name user state\n---\n   71 0.55500 dask-worke me r 03/02/2025 10:00:00 a.q@n1 4", "r"),
        ("lsf", "JOBID USER STAT QUEUE\n71 me RUN short head n1 dask-worker Mar 2 10:00", "RUN"),
    ],
)
def test_each_systems_list_of_jobs_is_read(folder, monkeypatch, kind, listed, state):
    folder.write(f"bin/{SYSTEMS[kind].listing[0]}", f"#!/bin/sh\necho '{listed}'")
    monkeypatch.setenv("PATH", f"{folder.path}/bin:{os.environ['PATH']}")
    assert SYSTEMS[kind].queue() == {"71": state}


@pytest.mark.parametrize(
    ("commands", "expected"),
    [
        ({"options": {"python": "/no/such/python"}}, ["3 batch jobs in a row failed", "/no/such/python: not found"]),
        (
            {"sbatch": "echo Submitted batch job 7", "squeue": "echo '7 PENDING (PartitionTimeLimit) in short'"},
            ["Job 7 is PENDING (PartitionTimeLimit) in short", "It wrote nothing"],
        ),
        (
            {"sbatch": "echo Submitted batch job 7", "squeue": "echo controller is down >&2; exit 1"},
            ["the queue cannot be asked", "controller is down"],
        ),
    ],
)
def test_jobs_that_bring_no_worker_end_the_wait(folder, monkeypatch, commands, expected):
    for name in ("_FIRST_LOOK_SECONDS", "_LAST_LOOK_SECONDS", "_PAUSE_SECONDS", "_BLIND_SECONDS"):
        monkeypatch.setattr(fleet, name, 0.1)
    folder.script("echo $1")
    mock_slurm(folder, monkeypatch, **commands)
    message = folder.error(*RUN)
    assert all(part in message for part in expected), message


def test_a_worker_that_the_scheduler_cannot_call_back_still_delivers(folder, monkeypatch):
    """As behind a node's firewall. The study's path needs quoting, too."""
    folder = Folder(folder.write("the user's study/notes", "").parent)
    monkeypatch.chdir(folder.path)
    folder.script("echo $1")
    monkeypatch.setattr(tasks, "_CLOSING_SECONDS", 0.1)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        contact = f"--contact-address=tls://127.0.0.1:{deaf.getsockname()[1]}"
        mock_slurm(folder, monkeypatch, options={"worker_extra_args": ["--listen-address=tls://127.0.0.1:0", contact]})
        folder.sensa(*RUN)
    assert is_complete(folder) and len(folder.calls) == 8


def test_a_job_on_another_cluster_is_followed_and_cancelled_there(folder, monkeypatch):
    for name in ("_FIRST_LOOK_SECONDS", "_LAST_LOOK_SECONDS", "_PAUSE_SECONDS"):
        monkeypatch.setattr(fleet, name, 0.05)
    monkeypatch.setenv("SBATCH_TIMELIMIT", "1")
    folder.script("echo $1")
    sbatch = 'echo "limit $SBATCH_TIMELIMIT" > seen; echo Submitted batch job 7 on cluster far'
    mock_slurm(folder, monkeypatch, sbatch, 'case "$*" in *"-M far") echo CLUSTER: far; echo 7 NODE_FAIL;; esac')
    folder.write("bin/scancel", '#!/bin/sh\necho "$@" > cancelled\n')
    assert "Job 7 is NODE_FAIL" in folder.error(*RUN)
    assert (folder.path / "cancelled").read_text() == "-M far 7\n" and (folder.path / "seen").read_text() == "limit \n"


def test_an_invalid_account_may_only_mean_that_backfill_has_not_come_yet():
    assert not re.match(SYSTEMS["slurm"].over, "PENDING (InvalidAccount) in short")
