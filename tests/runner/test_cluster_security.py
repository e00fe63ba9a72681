"""Whoever can talk to a Dask cluster can run commands, so one that sensa starts talks to its owner alone."""

import contextlib
import http.client
import re
import socket
import ssl

import psutil
import pytest

from sensa.runner.executors.cluster.security import new_credentials
from tests.helpers import wait_for
from tests.runner.stand_ins import dask_process, mock_slurm, scheduler_address
from tests.runner.test_durability import is_complete, is_gone

HELD = "while [ ! -e go ]; do sleep 0.05; done; echo $1"


@pytest.fixture
def opened():
    with contextlib.ExitStack() as stack:
        yield stack


def listening(*pids):
    parents, found = [psutil.Process(pid) for pid in pids], set()
    for process in parents + [child for parent in parents for child in parent.children(recursive=True)]:
        with contextlib.suppress(psutil.NoSuchProcess):
            connections = getattr(process, "net_connections", None) or process.connections
            found |= {tuple(entry.laddr) for entry in connections() if entry.status == psutil.CONN_LISTEN}
    return found


def greets(address, security=None):
    """Whether Dask opens a conversation, as it does with whomever it accepts."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    if security:
        context.load_cert_chain(*security)
    try:
        with socket.create_connection(address, 30) as plain, context.wrap_socket(plain) as encrypted:
            return bool(encrypted.recv(1))
    except (ssl.SSLError, ConnectionError):
        return False


def http_status(address, page):
    """None from a port that does not speak HTTP."""
    with contextlib.closing(http.client.HTTPConnection(*address, timeout=30)) as connection:
        try:
            connection.request("GET", page)
            return connection.getresponse().status
        except (http.client.HTTPException, ConnectionError):
            return None


def private_key_in(place):
    (keys,) = place.glob(".sensa-tls-*")
    assert not any(path.stat().st_mode & 0o077 for path in (keys, *keys.iterdir()))
    return keys / "certificate.pem", keys / "key.pem"


def assert_closed_to_others(addresses, own_key, other, speakers):
    assert {host for host, _ in addresses} == {"127.0.0.1"} and 8787 not in {port for _, port in addresses}
    pages = "/status", "/json/identity.json"
    assert {http_status(address, page) for address in addresses for page in pages} == {None, 404}
    others = [address for address in addresses if not http_status(address, "/")]
    assert len(others) == speakers and all(greets(address, own_key) for address in others)
    assert not any(greets(address, key) for address in others for key in (None, other))


@pytest.fixture
def other_key(tmp_path_factory, opened):
    security = new_credentials([tmp_path_factory.mktemp("another study")], opened)
    return security.tls_client_cert, security.tls_client_key


def test_local_workers_are_private_and_leave_the_models_environment_alone(folder, monkeypatch, other_key):
    folder.script(f'echo "${{OMP_NUM_THREADS-unset}} $MKL_NUM_THREADS ${{PYTHONHASHSEED-unset}}" > seen; {HELD}')
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.delenv("PYTHONHASHSEED", raising=False)
    monkeypatch.setenv("MKL_NUM_THREADS", "3")
    monkeypatch.setenv("TMPDIR", str(temporary := folder.write(".tmp/empty", "").parent))
    with folder.start("run", "--executor", "dask", "-j", "1") as process:
        try:
            wait_for(lambda: folder.calls)
            assert_closed_to_others(listening(process.pid), private_key_in(temporary), other_key, speakers=3)
        finally:
            folder.write("go", "")
        assert process.wait() == 0, process.stderr.read()
    assert is_complete(folder) and not list(temporary.glob(".sensa-tls-*"))
    assert (folder.path / "seen").read_text() == "unset 3 unset\n"


def test_batch_jobs_are_private_and_end_with_the_study(folder, monkeypatch, other_key):
    folder.script(f'echo "${{OMP_NUM_THREADS-unset}}" > seen; {HELD}')
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    mock_slurm(folder, monkeypatch)
    jobs = folder.path / "sensa.out/results.jobs"
    with folder.start("run", "--executor", "dask") as process:
        try:
            wait_for(lambda: folder.calls)
            job = int((folder.path / "submitted").read_text())
            assert_closed_to_others(listening(process.pid, job), private_key_in(jobs), other_key, speakers=2)
        finally:
            folder.write("go", "")
        said = process.communicate()[1]
    assert process.returncode == 0 and "a wall time of 00:30:00 (cluster.walltime sets it)" in said
    assert not re.search("warn|error|traceback", said, re.IGNORECASE)
    assert is_complete(folder) and (folder.path / "seen").read_text() == "unset\n"
    assert not any(b"PRIVATE KEY" in path.read_bytes() for path in jobs.rglob("*") if path.is_file())
    wait_for(lambda: is_gone(job))


def test_a_sites_scheduler_takes_the_sites_certificates(folder, monkeypatch, opened, other_key):
    folder.script('echo "${OMP_NUM_THREADS-unset}" > seen; echo $1')
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr("sensa.runner.executors.cluster.tasks._CONNECTING_SECONDS", 2)
    site = new_credentials([folder.path], opened)
    tls = "--tls-ca-file", site.tls_ca_file, "--tls-cert", site.tls_client_cert, "--tls-key", site.tls_client_key
    run = "run", "--scheduler", "scheduler.json"
    with dask_process(folder, "scheduler", "--port", "0", *tls), dask_process(folder, "worker", "--nthreads=1", *tls):
        assert scheduler_address(folder).startswith("tls://")
        assert "--tls-ca-file" in folder.error(*run)
        assert "--tls-cert" in folder.error(*run, *tls[:2], "--tls-cert", other_key[0], "--tls-key", other_key[1])
        monkeypatch.setattr("sensa.runner.executors.cluster.tasks._CONNECTING_SECONDS", 60)
        folder.sensa(*run, *tls)
    assert is_complete(folder) and (folder.path / "seen").read_text() == "unset\n"


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("--scheduler tls://127.0.0.1:0 --tls-ca-file absent.pem", "absent.pem: cannot read"),
        ("--scheduler tls://127.0.0.1:0 --tls-ca-file model.sh", "needs both"),
        ("--scheduler tls://127.0.0.1:0 --tls-ca-file model.sh --tls-cert model.sh", "Give PEM files"),
        ("--scheduler tcp://127.0.0.1:0 {tls}", "is not encrypted"),
        ("--scheduler absent.json", "no such scheduler file"),
        ("--scheduler model.sh", "cannot read a scheduler's address"),
    ],
)
def test_unusable_settings_are_refused_before_connecting(folder, other_key, arguments, expected):
    folder.script("echo $1")
    tls = ["--tls-ca-file", other_key[0], "--tls-cert", other_key[0], "--tls-key", other_key[1]]
    words = [word for given in arguments.split() for word in (tls if given == "{tls}" else [given])]
    assert expected in folder.error("run", *words)
