"""Runs disturb neither each other nor the user's files."""

import concurrent.futures
import contextlib
import sys
import threading

import pytest

from sensa.runner.prepare import links
from tests.helpers import unit_inputs
from tests.runner.answers import assert_answers

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="only Linux reports what happens to files")
WITH_RUN = "./model.sh {a} {b} {run}"


@linux_only
@pytest.mark.parametrize(
    ("body", "name", "model"),
    [
        ("echo $1 > in.dat; sleep 0.03; cat in.dat", "in.dat", {}),
        ("echo $1 > in.$$; mv in.$$ in.dat; sleep 0.03; cat in.dat", "in.dat", {}),
        ("echo $1 >> history; sleep 0.03; tail -1 history", "history", {}),
        ("echo y=$1 >> history; sleep 0.03; grep y history", "history", {}),
        ("echo $1 > deck.$$; ln -sf deck.$$ fort.5; sleep 0.1; cat fort.5", "fort.5", {}),
        ("mkdir -p work/a; cd work/a; echo $1 > deck; sleep 0.03; cat deck", "deck", {}),
        ("n=fort; echo $1 > $n.$((3 + 4)); sleep 0.03; cat $n.$((3 + 4))", "fort.7", {}),
        ("echo $1 > ELSEWHERE/in.dat; sleep 0.03; cat ELSEWHERE/in.dat", "in.dat", {"copy": "model.sh"}),
        ("echo $1 > ../in.dat; sleep 0.03; cat ../in.dat", "in.dat", {"copy": "model.sh"}),
    ],
    ids=["rewritten", "renamed", "last line", "last match", "link", "subfolder", "unnamed", "absolute", "parent"],
)
def test_runs_that_share_a_file_are_made_again_one_at_a_time(folder, tmp_path_factory, body, name, model):
    folder.script(body.replace("ELSEWHERE", str(tmp_path_factory.mktemp("scratch"))), n=4, **model)
    assert f"{name}, so one can get another's values" in folder.error("run", "-j", 2, code=0)
    assert_answers(folder)


@linux_only
def test_the_remedy_lets_runs_go_in_parallel(folder):
    body, command = "echo $1 > $3; sleep 0.03; cat $3", "./model.sh {a} {b} in.dat"
    folder.script(body, command=command)
    assert "model.copy" in folder.error("run", "-j", 2, code=0)
    folder.script(body, command=command, copy="model.sh")
    assert "warning" not in folder.error("run", "-j", 2, "--rerun", code=0)
    assert_answers(folder)


@linux_only
def test_sharing_is_remembered_for_calls_too_short_to_show_it(folder):
    folder.script("n=fort; echo $1 > $n.$((3 + 4)); sleep 0.03; cat $n.$((3 + 4))", n=4)
    folder.sensa("run", "-j", 2)
    calls = len(folder.calls)
    assert "still gives the recorded values" in folder.error("run", "-j", 3, "--verify", code=0)
    assert len(folder.calls) == calls + 3


@linux_only
def test_sharing_is_noticed_when_all_runs_start_at_once(folder):
    folder.script("echo $1 > in.dat; sleep 0.1; cat in.dat")
    assert "same file, in.dat" in folder.error("run", "-j", 8, code=0)
    assert_answers(folder)


@linux_only
def test_a_function_that_shares_a_file(folder):
    body = "open('in.yaml', 'w').write(repr(x['a'])); time.sleep(0.03); return float(open('in.yaml').read())"
    folder.write("solver.py", f"import time\ndef run(x): {body}")
    folder.write("model.py", "from solver import run")
    folder.spec(unit_inputs("ab", n=4), model={"function": "model.py:run", "outputs": ["y"]})
    folder.sensa("sample")
    assert "same file, in.yaml" in folder.error("run", "-j", 2, code=0)
    assert_answers(folder)


@linux_only
def test_shards_that_share_a_file_are_refused_but_not_in_turn(folder):
    wait = "touch here.$3; until [ -e fast ] || { [ -e here.0 ] && [ -e here.1 ]; }; do sleep 0.01; done"
    folder.script(f"{wait}; echo $1 > in.dat; [ -e fast ] || sleep 0.1; cat in.dat", n=8, command=WITH_RUN)
    shards = [folder.start("run", "--shard", shard, "-j", "1") for shard in ("1/2", "2/2")]
    assert (True, 2) in [("model.copy" in shard.communicate()[1], shard.returncode) for shard in shards]
    folder.write("fast", "")
    for shard in ("1/2", "2/2"):
        folder.sensa("run", "--shard", shard, "-j", 1)
    folder.sensa("collect")
    assert_answers(folder)


@linux_only
def test_a_run_that_reads_the_last_runs_result_fails(folder):
    solver = "case $3 in [45]) echo matrix is singular >&2 ;; *) echo $1 $2 > out.dat ;; esac"
    folder.script(f"{solver}; cat out.dat", command=WITH_RUN, outputs=["y", "z"])
    message = folder.error("run", "-j", 1, code=3)
    assert "2 of 8 runs failed: 4-5" in message and "an earlier run's out.dat" in message


@pytest.mark.parametrize("method", ["sobol", "morris"])
@pytest.mark.parametrize("order", ["abc", "bca"])
def test_a_cache_is_sound_though_other_inputs_have_no_effect(folder, method, order):
    folder.write("model.sh", '#!/bin/sh\n[ "$(cat mesh 2>/dev/null)" = $1 ] || echo $1 > mesh; cat mesh')
    folder.spec(unit_inputs(order, name=method, n=4), model={"command": "./model.sh {a} {b} {c}", "outputs": ["y"]})
    folder.sensa("sample")
    assert "warning" not in folder.error("run", "-j", 1, code=0)
    assert_answers(folder)


@linux_only
def test_a_silent_failure_is_told_from_a_cache(folder):
    folder.script(
        "case $3 in [16]) ;; *) echo $1 $2 > out.dat ;; esac; cat out.dat", command=WITH_RUN, outputs=["y", "z"]
    )
    message = folder.error("run", "-j", 1, code=3)
    assert "2 of 8 runs failed: 1 and 6" in message


@pytest.mark.parametrize("name", ["notes.db", ".cache/state", "other/in.dat"])
def test_another_programs_file_raises_no_alarm(folder, name):
    folder.write("other/sensa.out/design.csv", "")
    path, is_over = folder.write(name, ""), threading.Event()

    def keep_rewriting():
        with path.open() if name == "notes.db" else contextlib.nullcontext():
            while not is_over.wait(0.003):
                path.write_text("" if path.read_text() else "busy")

    folder.script("sleep 0.05; echo $1", n=4)
    with concurrent.futures.ThreadPoolExecutor() as threads:
        threads.submit(keep_rewriting)
        try:
            assert "warning" not in folder.error("run", "-j", 2, code=0)
        finally:
            is_over.set()


def test_a_file_that_is_rebuilt_only_when_its_input_changes_is_sound(folder):
    folder.script('[ "$(cat mesh)" = $1 ] || echo $1 > mesh; echo $(cat mesh) $2', n=4, outputs=["y", "z"])
    folder.sensa("run", "-j", 1)
    assert_answers(folder)


@pytest.mark.parametrize(
    "body",
    [
        "echo $1 > in.$3; sleep 0.01; cat in.$3",
        "f=$(mktemp ./tmp.XXXXXX); echo $1 > $f; sleep 0.01; cat $f; rm $f",
        "mkdir -p w$3; cd w$3; echo $1 > deck; sleep 0.01; cat deck",
        "sleep 0.01; echo $1 | tee last.log",
        "echo $1 >> all.log; sleep 0.01; wc -l < all.log >&2; echo $1",
        'echo "run$3 y=$1" >> all.log; sleep 0.01; grep "run$3 " all.log',
        "echo $1 > out.$3; ln -sf out.$3 latest 2> /dev/null; sleep 0.03; cat out.$3",
        "[ -e mesh ] || { echo 1 > mesh.$$; mv mesh.$$ mesh; }; sleep 0.01; cat mesh >&2; echo $1",
    ],
    ids=[
        "named for the run",
        "temporary",
        "own folder",
        "never read",
        "a log",
        "its own lines",
        "a link for people",
        "a cache",
    ],
)
def test_files_that_carry_no_values_between_runs_raise_no_alarm(folder, body):
    folder.script(body, n=8, command=WITH_RUN)
    assert "warning" not in folder.error("run", "-j", 3, code=0)
    assert_answers(folder)
    assert 32 <= len(folder.calls) <= 32 + 3


@pytest.mark.parametrize(
    "writing", ["echo $1 > deck", "echo $1 >> deck", "sed -i.old --follow-symlinks s/^.*/$1/ deck"]
)
def test_a_small_linked_file_that_the_model_writes_is_isolated(folder, writing):
    if "sed" in writing and sys.platform != "linux":
        pytest.skip("needs GNU sed")
    deck = folder.write("case/deck", "by hand\n")
    folder.script(f"{writing}; sleep 0.02; tail -1 deck", link="case/*")
    assert folder.error("run", "-j", 2, code=0).count("model.copy, not model.link") == 1
    assert_answers(folder)
    assert deck.read_text() == "by hand\n"


def test_a_file_in_a_linked_folder_is_saved_and_the_remedy_works(folder):
    deck = folder.write("case/deck", "by hand\n")
    body = "echo $1 > case/deck; cat case/deck"
    folder.script(body, link="case")
    assert "model.copy in place of model.link" in folder.error("run", "-j", 1)
    (saved,) = folder.path.glob("sensa.out/results.runs/rescued-*/deck")
    deck.write_bytes(saved.read_bytes())
    folder.script(body, copy="case")
    folder.sensa("run", "-j", 2)
    assert_answers(folder)
    assert deck.read_text() == "by hand\n"


@pytest.mark.parametrize(("name", "content"), [("mesh.dat", "many nodes"), ("settings.m", "k=1")])
def test_a_large_linked_file_or_a_script_is_watched(folder, monkeypatch, name, content):
    monkeypatch.setattr(links, "_SMALL_BYTES", 4)
    folder.write(name, content)
    folder.script(f"echo $1 >> {name}; echo $1", link=name)
    assert "model.copy in place of model.link" in folder.error("run", "-j", 1)


def test_a_model_may_look_beside_the_target_of_a_link(folder):
    folder.write("case/deck", "include part")
    folder.write("case/part", "1")
    folder.script('cat "$(dirname "$(readlink deck)")/part" >&2 && echo $1', link="case/deck")
    assert "warning" not in folder.error("run", "-j", 2, code=0)
    assert_answers(folder)
