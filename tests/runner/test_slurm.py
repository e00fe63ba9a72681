"""Studies on a real Slurm, whose three nodes are namespaces of this machine. Run by `make test-slurm`."""

import os
import re
import subprocess
import sys
from collections import Counter

import psutil
import pytest

from sensa.runner.journal.log import journals_beside, read_records
from tests.helpers import ROOT, wait_for
from tests.runner.stand_ins import add_cluster
from tests.runner.test_durability import is_complete

pytestmark = pytest.mark.skipif(not os.environ.get("SENSA_TEST_SLURM"), reason="run by `make test-slurm`")

HEAD, NODES = "10.0.0.100", {f"node{number}": f"10.0.0.{number}" for number in (1, 2, 3)}
CONFIGURATION = """
ClusterName=trial
SlurmctldHost={host}({head})
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SlurmdParameters=config_overrides
SlurmdTimeout=20
StateSaveLocation={state}
SlurmctldPidFile={state}/slurmctld.pid
SlurmdPidFile={state}/%n.pid
SlurmdSpoolDir={state}/%n
JobRequeue=0
NodeName={names} NodeAddr={addresses} CPUs=2 RealMemory=4000
PartitionName=all Nodes=ALL Default=YES MaxTime=300
"""
# Notes where it runs. While the file `hold` is there, node2 never finishes.
MODEL = """
echo "$(hostname) $1 $2" >> places
while [ -e hold ] && [ $(hostname) = node2 ]; do touch held; sleep 0.2; done
sleep {seconds}; echo $1
"""


def shell(command):
    return subprocess.run(command, shell=True, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


class Node:
    def __init__(self, name, address, log):
        self.name = name
        boot = f"""read cable; hostname {name}; ip link set lo up
            ip address add {address}/24 dev eth0; ip link set eth0 up; slurmd -D -N {name} & wait"""
        isolated = ["unshare", "--net", "--uts", "--pid", "--fork", "--kill-child", "--mount-proc"]
        self.process = subprocess.Popen([*isolated, "sh", "-c", boot], stdin=subprocess.PIPE, stderr=log)
        wait_for(psutil.Process(self.process.pid).children)
        shell(f"ip link add name {name} master switch up type veth peer name eth0 netns {self.process.pid}")
        self.process.stdin.close()

    def lose_power(self):
        """The cable goes first, so that no connection is closed in good order."""
        if self.process.poll() is None:
            shell(f"ip link delete {self.name}")
            self.process.kill()
            self.process.wait()


@pytest.fixture(scope="module")
def switch():
    assert os.getpid() == 1, "these tests change the network, and need the namespaces of `make test-slurm`"
    shell("ip link set lo up; ip link add name switch up type bridge")
    shell(f"ip address add {HEAD}/24 dev switch")


@pytest.fixture
def nodes(switch, tmp_path_factory, monkeypatch):
    state = tmp_path_factory.mktemp("slurm")
    listed = {"names": ",".join(NODES), "addresses": ",".join(NODES.values())}
    (state / "slurm.conf").write_text(CONFIGURATION.format(host=shell("hostname -s"), head=HEAD, state=state, **listed))
    monkeypatch.setenv("SLURM_CONF", str(state / "slurm.conf"))
    monkeypatch.setenv("PATH", f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}:/usr/sbin")
    with open(state / "log", "w") as log, subprocess.Popen(["slurmctld", "-D"], stderr=log) as controller:
        started = {name: Node(name, address, log) for name, address in NODES.items()}
        try:
            wait_for(lambda: shell("sleep 0.5; sinfo --noheader --format='%D %t' || true") == "3 idle")
            yield started
        finally:
            for node in started.values():
                node.lose_power()
            controller.terminate()


def places(folder):
    """Each node with the row that it began."""
    return [tuple(line.split(" ", 1)) for line in (folder.path / "places").read_text().splitlines()]


def assert_each_run_counts_once(folder):
    """And only those that the dead node held were begun twice."""
    journals = journals_beside(folder.results)
    recorded = Counter(record["run"] for journal in journals for record in read_records(journal, runs=True))
    assert is_complete(folder) and set(recorded.values()) == {1} and len(recorded) == len(folder.rows())
    repeated = Counter(folder.calls) - Counter(set(folder.calls))
    assert 1 <= repeated.total() <= 2 and all(("node2", row) in places(folder) for row in repeated)
    assert {node for node, _ in places(folder)} == set(NODES)


def hold_node2(folder):
    """After it has finished some runs."""
    wait_for(lambda: sum(node == "node2" for node, _ in places(folder)) > 2, 120)
    folder.write("hold", "")
    wait_for((folder.path / "held").exists)


def test_a_node_dies_under_dask(folder, nodes):
    folder.script(MODEL.format(seconds=1), n=32)
    folder.write("places", "")
    add_cluster(folder, jobs=3, cores=2, options={"scheduler_options": {"host": HEAD}})
    with folder.start("run", "--executor", "dask") as process:
        hold_node2(folder)
        nodes["node2"].lose_power()
        said = process.communicate(timeout=240)[1]
    assert process.returncode == 0 and "Lost the worker of job" in said and "Traceback" not in said
    assert_each_run_counts_once(folder)
    wait_for(lambda: not shell("squeue --noheader --states=PENDING,RUNNING"))


def test_a_node_dies_under_a_job_array(folder, nodes):
    def submit(tasks):
        shell(f"SHARDS=3 sbatch --array={tasks} --cpus-per-task=2 {ROOT}/docs/examples/array.sbatch")

    def wait_for_the_queue():
        wait_for(lambda: not shell("sleep 1; squeue --noheader --states=PENDING,RUNNING"), 180)

    folder.script(MODEL.format(seconds=1), n=8)
    folder.write("places", "")
    submit("1-3")
    hold_node2(folder)
    nodes["node2"].lose_power()
    wait_for_the_queue()
    submit(re.search(r"Unfinished shards: (\d)/3", folder.error("collect", code=3))[1])
    wait_for_the_queue()
    folder.sensa("collect")
    assert_each_run_counts_once(folder)


def test_what_a_model_prints_when_its_job_is_cancelled_is_no_result(folder, nodes):
    folder.script("trap 'echo 999; exit 0' TERM; mkdir first && { sleep 3; touch held; sleep 300 & wait; }; echo $1")
    add_cluster(folder, options={"scheduler_options": {"host": HEAD}})
    with folder.start("run", "--executor", "dask") as process:
        wait_for((folder.path / "held").exists)
        shell("scancel 1")
        assert process.wait(120) == 0, process.stderr.read()
    assert is_complete(folder) and len(folder.calls) == 9


def test_a_study_outlasts_the_wall_time_of_its_jobs(folder, nodes):
    folder.script(MODEL.format(seconds=10), n=4)
    add_cluster(folder, cores=2, walltime="1m", options={"scheduler_options": {"host": HEAD}})
    folder.sensa("run", "--executor", "dask")
    states = shell("squeue --noheader --states=all --format=%T").split()
    assert is_complete(folder) and len(folder.calls) == 16 and len(states) > 1 and "TIMEOUT" not in states


@pytest.mark.parametrize(
    ("section", "prologue", "expected"),
    [
        ({}, ["echo the solver has no licence >&2; exit 1"], ["is FAILED", "the solver has no licence"]),
        ({"walltime": "9h"}, [], ["PartitionTimeLimit"]),
    ],
)
def test_jobs_that_bring_no_worker(folder, nodes, section, prologue, expected):
    folder.script("echo $1")
    add_cluster(folder, **section, options={"scheduler_options": {"host": HEAD}, "job_script_prologue": prologue})
    message = folder.error("run", "--executor", "dask")
    assert all(part in message for part in expected) and not folder.calls
