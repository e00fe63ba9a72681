import os
import random
import resource
import signal
import subprocess
import time

import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.common import measured
from sensa.runner.journal.log import Journal, read_records
from tests.helpers import SENSA, wait_for

# One child stays in the group, one leaves it, and one loses its parent too.
FAMILY = """
sleep 300 & echo $! >> pids
setsid sleep 300 & echo $! >> pids
(setsid sleep 300 & echo $! >> pids)
echo $$ >> pids
wait
"""


def family(folder):
    path = folder.path / "pids"
    return list(map(int, path.read_text().split())) if path.exists() else []


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def is_complete(folder):
    return (folder.column("y") == folder.column("a", folder.design)).all()


def test_a_broken_model_stops_early_and_shows_why(folder):
    folder.script("echo no licence >&2; exit 7", n=64)
    message = folder.error("run", code=3)
    assert (
        "exit status 7" in message and "./model.sh 0." in message and "no licence" in message and len(folder.calls) < 30
    )


def test_a_missing_program_is_named(folder):
    folder.script("", command="./nothing {a} {b}")
    assert "cannot start ./nothing" in folder.error("run", code=3)


def test_failures_retries_and_status(folder):
    folder.script("[ $3 = 2 ] && [ ! -e mended ] && exit 4\necho $1", command="./model.sh {a} {b} {run}", audit=0)
    folder.sensa("run", "--retries", 2, code=3)
    folder.sensa("run", "--allow-failures")
    status = folder.json("status")
    assert (status["done"], status["failures"], len(folder.calls)) == (
        7,
        [{"reason": "exit status 4", "runs": [2]}],
        10,
    )
    assert "exit status 4" in folder.sensa("status").stdout and folder.rows()[2] == {
        "run": "2",
        "status": "failed",
        "y": "",
    }
    folder.write("mended", "")
    folder.sensa("run", "--retry-failed")
    assert len(folder.calls) == 11 and is_complete(folder)
    folder.sensa("run", "--rerun")
    assert len(folder.calls) == 19


def test_a_timeout_ends_the_whole_tree_and_there_is_none_unless_asked(folder):
    folder.script(f"[ $3 = 0 ] || exec echo $1\n{FAMILY}", command="./model.sh {a} {b} {run}")
    assert "timed out after 1 s" in folder.error("run", "--timeout", 1, code=3)
    assert folder.rows()[0]["status"] == "timeout" and len(family(folder)) == 4
    wait_for(lambda: all(map(is_gone, family(folder))))
    folder.script("[ $3 = 0 ] && sleep 1.5; echo $1", command="./model.sh {a} {b} {run}")
    folder.sensa("run")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_ends_the_whole_tree_and_keeps_the_finished_runs(folder, number):
    folder.script(f"[ $3 -lt 3 ] && exec echo $1\n{FAMILY}", command="./model.sh {a} {b} {run}")
    with folder.start("run", "-j", "1") as process:
        wait_for(lambda: len(family(folder)) == 4)
        assert "another sensa is running" in folder.error("run")
        process.send_signal(number)
        assert process.wait() == 130 and "Traceback" not in process.stderr.read()
    wait_for(lambda: all(map(is_gone, family(folder))))
    assert [folder.json("status")[key] for key in ("done", "failed")] == [3, 0] and not folder.results.exists()


def test_models_do_not_outlive_a_killed_sensa(folder):
    folder.script("sleep 0.3; echo $$ >> pids; exec sleep 300")
    with folder.start("run", "-j", "1") as process:
        wait_for(lambda: family(folder))
        process.kill()
    wait_for(lambda: all(map(is_gone, family(folder))))


def test_killed_at_random_moments_it_ends_with_the_same_results(folder):
    folder.script("sleep 0.01; echo $1", n=128, audit=0)
    rng, kills = random.Random(0), 22
    for _ in range(kills):
        before = len(folder.calls)
        with folder.start("run", "-j", "2") as process:
            if rng.random() < 0.85:  # otherwise, while it starts
                wait_for(lambda before=before: len(folder.calls) > before)
            time.sleep(rng.uniform(0, 0.06))
            process.kill()
            assert process.wait() == -signal.SIGKILL
    folder.sensa("run")
    assert 512 <= len(folder.calls) <= 512 + 2 * kills
    folder.sensa("run", "-o", "calm/results.csv", "-j", 8)
    assert folder.results.read_bytes() == (folder.path / "calm/results.csv").read_bytes()


def test_a_torn_or_damaged_line_costs_only_its_run(folder):
    folder.script("echo $1", audit=0)
    folder.sensa("run")
    lines = folder.journal.read_bytes().replace(b'"y":0.', b'"y":9.', 1)
    folder.journal.write_bytes(lines[: lines.rindex(b'"outputs"')])
    assert "2 torn or damaged lines" in folder.sensa("run").stderr
    folder.sensa("run")
    assert len(folder.calls) == 10 and is_complete(folder)


@given(st.integers(0, 200), st.integers(0, 60), st.binary(max_size=4))
def test_any_damage_to_a_journal_gives_true_records_or_none(tmp_path_factory, start, length, inserted):
    path, records = tmp_path_factory.mktemp("j") / "j.jsonl", [{"type": "run", "y": i / 7} for i in range(4)]
    journal = Journal(path)
    journal.append(*records)
    journal.close()
    path.write_bytes(path.read_bytes()[:start] + inserted + path.read_bytes()[start + length :])
    read = [record for runs in (True, False) for record in read_records(path, runs) if record]
    assert read and all({"type": record["type"], "y": record["y"]} in records for record in read)


def test_a_full_disk_loses_nothing(folder):
    folder.script("echo $1", n=16, audit=0)

    def fill_up():
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))

    done = subprocess.run(
        [*SENSA, "run", "-j", "2"],
        capture_output=True,
        text=True,
        preexec_fn=fill_up,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert done.returncode == 2 and "cannot write the journal" in done.stderr and not folder.results.exists()
    folder.sensa("run")
    assert len(folder.calls) <= 64 + 2 and is_complete(folder)


def test_a_model_that_prints_a_gigabyte(folder):
    body = 'echo "y = $1"; [ $3 = 0 ] || exit 0; head -c 600000000 /dev/zero >&2; yes chatter | head -c 400000000'
    folder.script(body, command="./model.sh {a} {b} {run}")
    assert measured([*SENSA, "run"], folder.path)[1] < 400 and is_complete(folder)
