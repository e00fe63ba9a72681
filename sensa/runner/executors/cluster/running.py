"""Joining a scheduler that someone else has started."""

import json
import os
from contextlib import ExitStack
from pathlib import Path

from distributed import Security

from sensa.data.run_options import RunOptions
from sensa.errors import SensaError
from sensa.reporting import Reporter
from sensa.runner.executors.cluster.executor import DaskExecutor
from sensa.runner.executors.cluster.tasks import connect
from sensa.runner.executors.cluster.worker import Order
from sensa.runner.prepare.recipe import Recipe


def on_running_scheduler(recipe: Recipe, options: RunOptions, reporter: Reporter, opened: ExitStack) -> DaskExecutor:
    """Return an executor on the workers of `options.scheduler`."""
    address, security = _address(options.scheduler or ""), _security(options)
    if security and "://" not in address:
        address = f"tls://{address}"
    if security and address.startswith("tcp://"):
        raise SensaError(f"{address} is not encrypted. Give the scheduler's tls:// address, or drop the --tls options.")
    try:
        client = connect(opened, address, security)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise SensaError(f"Cannot set up the Dask cluster: {str(error).strip()}\n{_remedy(address)}") from None
    return DaskExecutor(client, Order(recipe), options.jobs, reporter, opened)


def _address(scheduler: str) -> str:
    if not os.path.isfile(scheduler):
        if scheduler.endswith(".json"):
            raise SensaError(f"{scheduler}: there is no such scheduler file. Start the scheduler first.")
        return scheduler
    try:
        return str(json.loads(Path(scheduler).read_bytes())["address"])
    except (OSError, ValueError, KeyError, TypeError):
        raise SensaError(
            f"{scheduler}: cannot read a scheduler's address from it. Give the file that `dask scheduler "
            "--scheduler-file` writes, or the address itself."
        ) from None


def _security(options: RunOptions) -> Security | None:
    """Return the files given, and Dask's own configuration for the rest. None leaves everything to Dask."""
    files = {"tls_ca_file": options.tls_ca_file, "tls_client_cert": options.tls_cert, "tls_client_key": options.tls_key}
    given = {field: os.path.expanduser(path) for field, path in files.items() if path}
    if not given:
        return None
    for path in given.values():
        if not os.access(path, os.R_OK):
            raise SensaError(f"{path}: cannot read this TLS file. Check its path and permissions.")
    security = Security(require_encryption=True, **given)
    if not (security.tls_ca_file and security.tls_client_cert):
        raise SensaError("TLS needs both --tls-ca-file and --tls-cert. Give the other too.")
    try:
        security.get_connection_args("client")
    except OSError as error:
        raise SensaError(
            f"Cannot load {', '.join(given.values())} ({error}). Give PEM files, and the key that fits the certificate."
        ) from None
    return security


def _remedy(address: str) -> str:
    if address.startswith("tls://"):
        return "Check that the scheduler runs at that address, and takes your --tls-ca-file, --tls-cert and --tls-key."
    return "Check that the scheduler runs at that address. One that uses TLS needs --tls-ca-file and --tls-cert."
