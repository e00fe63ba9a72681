"""A table and its metadata agree, at whichever rename a kill strikes."""

import contextlib
import itertools
import pathlib

from sensa.files.design import read_manifest
from sensa.files.results_meta import read_origin


class Killed(BaseException):
    pass


def killed_at(folder, monkeypatch, rename, *arguments):
    """Run a command up to this rename, and return whether it came so far."""
    renames, replace = itertools.count(), pathlib.Path.replace

    def unless_killed(path, target):
        if next(renames) >= rename:
            raise Killed
        return replace(path, target)

    with monkeypatch.context() as patch, contextlib.suppress(Killed):
        patch.setattr(pathlib.Path, "replace", unless_killed)
        folder.sensa(*arguments)
        return False
    return True


def test_a_design_and_its_manifest(folder, monkeypatch):
    folder.script("echo $1")
    for rename in range(3):
        assert killed_at(folder, monkeypatch, rename, "sample", "--extend", "-n", 4 << rename)
        manifest, is_intact = read_manifest(folder.design)
        assert is_intact and manifest.rows == len(folder.rows(folder.design))
    assert manifest.blocks == 16


def test_results_and_their_origin(folder, monkeypatch):
    models = {}
    for rename in (99, 0, 1, 2):
        folder.script(f"echo {rename}")
        killed_at(folder, monkeypatch, rename, "run", "-j", 1)
        origin, is_intact = read_origin(folder.results)
        assert is_intact and models.setdefault(folder.column("y")[0], origin.model) == origin.model
    assert list(models) == [99, 2] and models[99] != models[2]
