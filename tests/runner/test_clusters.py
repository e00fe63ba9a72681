import contextlib
import json
import os
import signal
import subprocess
import sys

import pytest
import yaml

from tests.helpers import ROOT, SENSA, wait_for
from tests.runner.test_durability import family, is_complete, is_gone


@pytest.mark.parametrize("numbers", [(1, 2, 3), (0, 1, 2)])
def test_shards_share_the_rows_and_collect_names_the_gaps(folder, numbers):
    folder.script("echo $1", n=8)
    shards = [folder.start("run", "--shard", f"{number}/3") for number in numbers if number != 2]
    assert [shard.communicate() and shard.returncode for shard in shards] == [0, 0] and not folder.results.exists()
    message = folder.error("collect", code=3)
    assert "10 runs missing: 2, 5, 8" in message and "Unfinished shards: 2/3" in message
    folder.sensa("run", "--shard", "2/3")
    folder.sensa("collect")
    folder.sensa("run")
    assert len(folder.calls) == 32 and is_complete(folder)


def test_the_slurm_array_script(folder):
    folder.script("echo $1")
    for task in ("5", "6"):
        slurm = {"SLURM_ARRAY_TASK_ID": task, "SLURM_ARRAY_TASK_MIN": "5", "SLURM_ARRAY_TASK_COUNT": "2"}
        path = {"PATH": f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}"}
        subprocess.run(["bash", ROOT / "docs/examples/array.sbatch"], env=os.environ | slurm | path, check=True)
    folder.sensa("collect")
    assert len(folder.calls) == 8


def test_a_local_dask_cluster(folder):
    folder.script("echo $1")
    with folder.start("run", "--executor", "dask", "-j", "2") as process:
        assert process.wait() == 0, process.stderr.read()
    assert is_complete(folder)


@contextlib.contextmanager
def dask_process(folder, role, *options):
    command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--host", "127.0.0.1", "--no-dashboard"]
    command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", str(folder.path / "scheduler.json"), *options]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_lost_workers_runs_are_redone_and_an_interrupt_reaches_the_workers(folder):
    folder.script("echo $PPID >> workers; [ -e hang ] && echo $$ >> pids && exec sleep 300; sleep 0.1; echo $1", n=16)
    worker = "worker", "--nthreads", "1", "--no-nanny"
    with (
        dask_process(folder, "scheduler", "--port", "0"),
        dask_process(folder, *worker) as doomed,
        dask_process(folder, *worker),
    ):
        file, workers = folder.path / "scheduler.json", folder.write("workers", "")
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with folder.start("run", "--executor", "dask", "--scheduler", address) as process:
            wait_for(lambda: str(doomed.pid) in workers.read_text())
            doomed.kill()
            assert process.wait() == 0, process.stderr.read()
        assert is_complete(folder) and len(folder.calls) <= 64 + 2
        folder.write("hang", "")
        with folder.start("run", "--rerun", "--scheduler", address) as process:
            wait_for(lambda: family(folder))
            process.send_signal(signal.SIGINT)
            assert process.wait() == 130
        wait_for(lambda: all(map(is_gone, family(folder))))


def test_a_rerun_that_cannot_start_loses_no_runs(folder, monkeypatch):
    folder.script("echo $1")
    folder.sensa("run")
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "distributed", None)
        assert "needs the cluster extra" in folder.error("run", "--rerun", "--executor", "dask")
    calls = len(folder.calls)
    folder.sensa("run")
    assert len(folder.calls) == calls
    folder.sensa("run", "--rerun")
    assert len(folder.calls) == 2 * calls


def run_through_mock_slurm(folder, monkeypatch, sbatch):
    folder.write("bin/sbatch", f'#!/bin/sh\ncp "$1" job\n{sbatch}')
    folder.write("bin/scancel", '#!/bin/sh\necho "$1" >> cancelled; kill "$1"')
    monkeypatch.setenv("PATH", f"{folder.path}/bin:{os.environ['PATH']}")
    folder.script("echo $1")
    loopback = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    options = {
        "scheduler_options": loopback,
        "nanny": False,
        "worker_extra_args": ["--host=127.0.0.1", "--no-dashboard"],
    }
    cluster = {"kind": "slurm", "queue": "short", "jobs": 1, "options": options}
    folder.spec(yaml.safe_load((folder.path / "sensa.yaml").read_text()), cluster=cluster)
    return subprocess.run([*SENSA, "run", "--executor", "dask"], capture_output=True, text=True, timeout=100)


def test_a_batch_job_does_the_runs_and_is_cancelled_at_the_end(folder, monkeypatch):
    submit = "sed 's/^[^#]/exec &/' job > worker; sh worker > worker.log 2>&1 & echo Submitted batch job $!"
    done = run_through_mock_slurm(folder, monkeypatch, submit)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    assert "#SBATCH -p short" in (folder.path / "job").read_text() and folder.calls
    wait_for(lambda: is_gone(int((folder.path / "cancelled").read_text().split()[0])))


def test_a_batch_system_that_refuses_the_job_is_an_error(folder, monkeypatch):
    done = run_through_mock_slurm(folder, monkeypatch, "echo no such partition >&2; exit 1")
    assert done.returncode == 2 and "no such partition" in done.stderr and "Traceback" not in done.stderr
