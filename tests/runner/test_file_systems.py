"""Locks and full disks, with stand-ins for what SMB, Lustre and quotas do."""

import contextlib
import errno
import fcntl
import os
import subprocess
import tempfile
from pathlib import Path

import pytest

from sensa.errors import SensaError
from sensa.runner.jobs import Job, Outcome
from sensa.runner.journal import lock
from sensa.runner.journal.log import Journal
from sensa.runner.process.disk import met_full_disk
from tests.helpers import wait_for


def failing(number):
    def call(*arguments, **options):
        raise OSError(number, os.strerror(number))

    return call


def move_to(host, monkeypatch):
    monkeypatch.setattr(os, "uname", lambda: os.uname_result(("Linux", host, "", "", "")))


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "_BEAT_SECONDS", 0.02)
    return tmp_path / "results.journal.jsonl"


def test_a_study_resumes_where_a_locked_file_cannot_be_read(folder, monkeypatch):
    real_open = Path.open

    def open_as_on_smb(path, *arguments, **options):
        file = real_open(path, *arguments, **options)
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            file.close()
            raise PermissionError(errno.EACCES, "Permission denied") from None
        return file

    folder.script("echo $1")
    monkeypatch.setattr(Path, "open", open_as_on_smb)
    folder.sensa("run")
    folder.sensa("run")
    assert len(folder.calls) == 8


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_second_writer_is_refused_without_flock(path, monkeypatch, number):
    monkeypatch.setattr(fcntl, "flock", failing(number))
    with contextlib.closing(Journal(path)), pytest.raises(SensaError, match="another sensa is running"):
        Journal(path)
    Journal(path).close()


def test_a_second_writer_is_refused_where_locks_stay_on_one_node(path, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)
    move_to("node1", monkeypatch)
    with contextlib.closing(Journal(path)), pytest.raises(SensaError, match="running this study on node1"):
        move_to("node2", monkeypatch)
        Journal(path)


@pytest.mark.parametrize(("holder", "silence"), [("node1", 1e6), ("node2", 0.1)])
def test_a_dead_writers_lock_is_taken_over(path, monkeypatch, holder, silence):
    with subprocess.Popen(["true"]) as dead:
        path.with_name(f".{path.name}.lock").write_text(f"{holder} {dead.pid} abc 7")
    monkeypatch.setattr(fcntl, "flock", failing(errno.ENOSYS))
    monkeypatch.setattr(lock, "_SILENCE_SECONDS", silence)
    move_to("node1", monkeypatch)
    with contextlib.closing(Journal(path)) as journal:
        journal.append({"type": "product"})
    assert "product" in path.read_text()


def test_a_writer_whose_lock_was_taken_stops(path):
    with contextlib.closing(Journal(path)) as journal, pytest.raises(SensaError, match="another sensa is running"):
        wait_for(lambda: path.with_name(f".{path.name}.lock").write_text("node2 1 abc 0") and journal.sync())


def test_the_first_releases_lock_on_the_journal_itself_is_respected(path):
    with path.open("w") as file, pytest.raises(SensaError, match="another sensa is running"):
        fcntl.flock(file, fcntl.LOCK_EX)
        Journal(path)
    Journal(path).close()


@pytest.mark.parametrize(
    ("said", "is_full"),
    [
        ({"stderr": "OSError: [Errno 122] Disk quota exceeded"}, True),
        ({"stderr": "write: Disc quota exceeded"}, True),
        ({"stdout": "forrtl: No space left on device"}, True),
        ({"stderr": "iteration quota exceeded"}, False),
    ],
)
def test_what_a_model_says_of_a_full_disk(tmp_path, said, is_full):
    assert met_full_disk(Outcome(Job([]), **said), tmp_path) is is_full


def test_a_quota_is_noticed_though_the_model_says_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "TemporaryFile", failing(errno.EDQUOT))
    assert met_full_disk(Outcome(Job([])), tmp_path)
