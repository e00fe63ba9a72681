"""Keeping others out of a cluster that sensa starts. Whoever can talk to Dask can run commands as its owner."""

import datetime
import os
import shutil
import tempfile
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path

import dask.config
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from distributed import Security

from sensa.errors import SensaError

LOOPBACK = "127.0.0.1"
_CLOCK_SKEW, _LIFETIME = datetime.timedelta(days=1), datetime.timedelta(days=365)


def _key_and_certificate() -> tuple[bytes, bytes]:
    """Make a key and certificate as PEM. Dask's own are valid from now, which a node with a slow clock refuses."""
    key = rsa.generate_private_key(public_exponent=65537, key_size=2048)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "sensa")])
    now = datetime.datetime.now(datetime.UTC)
    certificate = (
        x509.CertificateBuilder()
        .subject_name(name)
        .issuer_name(name)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - _CLOCK_SKEW)
        .not_valid_after(now + _LIFETIME)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    unlocked = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return unlocked, certificate.public_bytes(pem)


def _private_folder(places: list[Path], opened: ExitStack) -> Path:
    """Return a new folder in the first of the places that keeps it from others, as some network file systems do not."""
    for place in places:
        try:
            folder = Path(tempfile.mkdtemp(prefix=".sensa-tls-", dir=place)).absolute()
        except OSError:
            continue
        opened.callback(shutil.rmtree, folder, ignore_errors=True)
        if not folder.stat().st_mode & 0o077:
            return folder
    raise SensaError(
        f"Cannot keep the cluster's key private in {' or '.join(map(str, places))}. Name a folder that can, and "
        "that all nodes see, as shared_temp_directory under cluster.options."
    )


def new_credentials(places: list[Path], opened: ExitStack) -> Security:
    """Make one key for the scheduler, the workers and sensa. Its files last as long as `opened`."""
    folder = _private_folder(places, opened)
    key, certificate = str(folder / "key.pem"), str(folder / "certificate.pem")
    for path, content in zip((key, certificate), _key_and_certificate(), strict=True):
        with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            file.write(content)
    files: dict[str, str] = {}
    for role in ("client", "scheduler", "worker"):
        files |= {f"tls_{role}_key": key, f"tls_{role}_cert": certificate}
    return Security(require_encryption=True, tls_ca_file=certificate, **files)


def without_web_pages() -> AbstractContextManager[object]:
    """Keep Dask from serving pages on the HTTP port that it opens even without a dashboard."""
    return dask.config.set({"distributed.scheduler.http.routes": [], "distributed.worker.http.routes": []})
