import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.helpers import ROOT, record_of


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_a_new_user_gets_indices_from_an_installed_package(tmp_path, route):
    source, site, work = tmp_path / "source", tmp_path / "site", tmp_path / "work"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "*.out", "tests"))
    if route == "wheel":
        call(sys.executable, "-m", "build", "--no-isolation", source)  # by way of the source distribution
        (package,) = source.glob("dist/sensa_gsa-*.whl")
    else:
        for command in ("init", "add .", "-c user.name=test -c user.email=test@example.invalid commit -m test"):
            call("git", *command.split(), cwd=source)
        package = f"git+{source.as_uri()}"
    call(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--target",
        site,
        package,
    )
    work.mkdir()
    installed = {"cwd": work, "env": os.environ | {"PYTHONPATH": str(site), "PATH": f"{site}/bin:{os.environ['PATH']}"}}
    assert call(sys.executable, "-c", "import sensa; print(sensa.__file__)", **installed).startswith(str(site))
    if route == "wheel":
        shown = call(
            "sh", "-c", "sensa init && sensa sample -n 16 && sensa run && sensa analyze && sensa report", **installed
        )
        assert "driven by u_value" in shown
    else:
        found = json.loads(call("sh", "-c", "sensa init --example ishigami && sensa study --format json", **installed))
        assert record_of(found, "ST", "x3")["estimate"] == pytest.approx(0.2437, abs=1e-4)
