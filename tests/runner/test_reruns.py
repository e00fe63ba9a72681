"""--rerun, --verify and signals to stop: the model here multiplies by a number that no fingerprint sees."""

import os
import signal
import time

import pytest

from tests.helpers import wait_for

# The file `stop` holds the number of calls at which the model tells sensa to stop.
BODY = """
[ -e down ] && { echo no licence >&2; exit 1; }
[ -e stop ] && [ $(wc -l < calls) -ge $(cat stop) ] && { rm stop; kill -TERM $PPID; echo -1; exit; }
awk "BEGIN {printf \\"%.17g\\", $(cat factor) * $1 + $(cat noise) + 0 * $2}"
"""


@pytest.fixture
def done(folder):
    folder.write("factor", "1")
    folder.write("noise", "0")
    folder.script(BODY, n=4, audit=0)
    folder.sensa("run")
    (folder.path / "calls").unlink()
    return folder


def factors(folder):
    return set((folder.column("y") / folder.column("a", folder.design)).round(6))


def test_an_interrupted_rerun_is_not_analysed_and_the_same_command_finishes_it(done):
    done.write("factor", "2")
    done.write("stop", "6")
    done.sensa("run", "--rerun", "-j", 1, code=130)
    assert "set aside" in done.error("analyze") and done.json("status")["done"] == 5
    done.sensa("run", "--rerun")
    assert len(done.calls) == 16 + 1 and factors(done) == {2}
    done.sensa("run", "--rerun")
    assert len(done.calls) == 33


@pytest.mark.parametrize("options", [[], ["--allow-failures"]])
def test_a_rerun_without_a_success_costs_nothing(done, options):
    done.write("down", "")
    assert "earlier ones still count" in done.error("run", "--rerun", *options, code=3)
    done.sensa("analyze")
    done.sensa("collect")
    assert factors(done) == {1}


def test_reruns_are_undone_one_by_one(done):
    for factor in (2, 3):
        done.write("factor", str(factor))
        done.sensa("run", "--rerun")
    for factor in (2, 1):
        done.sensa("collect", "--undo-rerun")
        assert factors(done) == {factor}
    assert "no rerun" in done.error("collect", "--undo-rerun")


def test_undoing_a_rerun_that_replaced_nothing_loses_nothing(folder):
    folder.script("echo $1")
    folder.sensa("run", "--rerun")
    folder.sensa("collect", "--undo-rerun")
    assert folder.json("status")["done"] == 8


def test_shards_rerun_their_own_rows_and_are_undone_together(done):
    done.write("factor", "2")
    for shard, expected in (("1/2", {1, 2}), ("2/2", {2})):
        done.sensa("run", "--rerun", "--shard", shard)
        done.sensa("collect")
        assert factors(done) == expected
    done.sensa("collect", "--undo-rerun")
    assert factors(done) == {1}


def test_verify_repeats_a_few_runs_and_forgives_round_off(done):
    done.write("noise", "1e-14")
    assert "Verified 3 runs" in done.sensa("run", "--verify", "sensa.yaml").stderr
    done.sensa("study", "--verify", 5)
    assert len(done.calls) == 8


def test_verify_makes_all_runs_again_after_an_unseen_change(done):
    done.write("factor", "1.0001")
    assert "every run is made again" in done.sensa("run", "--verify").stderr
    assert len(done.calls) == 16 + 2 and factors(done) == {1.0001}  # one to confirm, and one to check the rerun
    done.sensa("collect", "--undo-rerun")
    assert factors(done) == {1}


def test_verify_fails_and_keeps_the_runs_if_the_model_no_longer_works(done):
    done.write("down", "")
    assert "no licence" in done.error("run", "--verify", code=3)
    assert done.json("status")["done"] == 16


def test_a_run_that_ends_after_the_signal_to_stop_is_made_again(folder):
    folder.write("factor", "1")
    folder.write("noise", "0")
    folder.write("stop", "3")
    folder.script(BODY, audit=0)
    folder.sensa("run", "-j", 1, code=130)
    folder.sensa("run")
    assert factors(folder) == {1} and len(folder.calls) == 9


def test_so_is_one_that_the_signal_reached_just_before_sensa(folder):
    body = (
        "trap 'kill $!; echo -1; exit 0' TERM\n[ -e slow ] && { echo $$ >> pids; sleep 60 >&- 2>&- & wait; }\necho $1"
    )
    folder.script(body)
    slow, pids = folder.write("slow", ""), folder.write("pids", "")
    with folder.start("run", "-j", "1") as process:
        wait_for(pids.read_text)
        time.sleep(1)
        os.kill(int(pids.read_text()), signal.SIGTERM)
        wait_for(lambda: b'"y":-1' in folder.journal.read_bytes())
        process.terminate()
    slow.unlink()
    folder.sensa("run")
    assert factors(folder) == {1}


def test_an_interrupted_extension_finishes_and_does_not_double_again(done):
    done.write("stop", "4")
    done.sensa("study", "--extend", "-j", 1, code=130)
    assert done.json("study", "--extend")["n"] == 8 and len(done.calls) == 16 + 1
