import os
import re
import signal
import subprocess
import sys

import pytest

from sensa.runner.executors.cluster.tasks import Tasks
from tests.helpers import ROOT, unit_inputs, wait_for
from tests.runner.stand_ins import dask_process, scheduler_address
from tests.runner.test_durability import family, is_complete, is_gone


@pytest.mark.parametrize("numbers", [(1, 2, 3), (0, 1, 2)])
def test_shards_share_the_rows_and_collect_names_the_gaps(folder, numbers):
    folder.script("echo $1", n=8, audit=0)
    shards = [folder.start("run", "--shard", f"{number}/3") for number in numbers if number != 2]
    assert [shard.communicate() and shard.returncode for shard in shards] == [0, 0] and not folder.results.exists()
    message = folder.error("collect", code=3)
    assert "10 runs missing: 2, 5, 8" in message and "Unfinished shards: 2/3" in message
    folder.sensa("run", "--shard", "2/3")
    folder.sensa("collect")
    folder.sensa("run")
    assert len(folder.calls) == 32 and is_complete(folder)


def test_some_tasks_of_the_slurm_array_are_submitted_again(folder):
    def submit(*tasks):
        array = {"SLURM_ARRAY_TASK_MIN": str(min(tasks)), "SLURM_ARRAY_TASK_COUNT": str(len(tasks)), "SHARDS": "4"}
        path = {"PATH": f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}"}
        for task in tasks:
            variables = os.environ | array | path | {"SLURM_ARRAY_TASK_ID": str(task)}
            subprocess.run(["bash", ROOT / "docs/examples/array.sbatch"], env=variables, check=True)

    folder.script("echo $1", audit=0)
    submit(1, 3)
    assert re.search("Unfinished shards: 2/4.* 4/4", folder.error("collect", code=3))
    submit(2, 4)
    folder.sensa("collect")
    assert len(folder.calls) == 8 and is_complete(folder)


def test_a_lost_workers_runs_are_redone_and_an_interrupt_reaches_the_workers(folder):
    folder.script(
        "echo $PPID >> workers; [ -e hang ] && echo $$ >> pids && exec sleep 300; sleep 0.1; echo $1", n=16, audit=0
    )
    worker = "worker", "--nthreads", "1", "--no-nanny"
    with (
        dask_process(folder, "scheduler", "--port", "0"),
        dask_process(folder, *worker) as doomed,
        dask_process(folder, *worker),
    ):
        address, workers = scheduler_address(folder), folder.write("workers", "")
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
        patch.delitem(sys.modules, "sensa.runner.executors.cluster.local", raising=False)
        assert "needs the cluster extra" in folder.error("run", "--rerun", "--executor", "dask")
    calls = len(folder.calls)
    folder.sensa("run")
    assert len(folder.calls) == calls
    folder.sensa("run", "--rerun")
    assert len(folder.calls) == 2 * calls


def test_workers_keep_a_python_model_loaded_and_notice_a_shared_file(folder):
    folder.write("model.py", "open('imports', 'a').write('x')\ndef run(inputs):\n    return inputs['a']")
    folder.spec(unit_inputs("ab", n=4), model={"function": "model.py:run", "outputs": ["y"]})
    folder.sensa("sample")
    with dask_process(folder, "scheduler", "--port", "0"), dask_process(folder, "worker", "--nthreads=2", "--no-nanny"):
        run = "run", "--scheduler", scheduler_address(folder)
        folder.sensa(*run)
        assert is_complete(folder) and len((folder.path / "imports").read_text()) <= 2

        folder.script("echo $1 > scratch.txt; sleep 0.05; cat scratch.txt", n=4)
        assert "scratch.txt" in folder.error(*run)
        folder.sensa(*run, "-j", "1")
        assert is_complete(folder)


def test_a_study_survives_a_broken_connection_to_the_scheduler(folder, monkeypatch):
    def send_and_cut(tasks, task, *arguments):
        send(tasks, task, *arguments)
        if task.ticket == 4:
            tasks._client.loop.add_callback(tasks._client.scheduler_comm.comm.abort)

    send = Tasks.send
    monkeypatch.setattr(Tasks, "send", send_and_cut)
    folder.script("sleep 0.1; echo $1")
    with dask_process(folder, "scheduler", "--port", "0"), dask_process(folder, "worker", "--nthreads=1", "--no-nanny"):
        folder.sensa("run", "--scheduler", scheduler_address(folder))
    assert is_complete(folder) and len(folder.calls) <= 8 + 2
