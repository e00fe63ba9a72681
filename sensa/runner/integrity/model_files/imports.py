"""The user's own modules that a Python file imports. The text is searched, so it may be for any version of Python."""

import glob
import os
import re
from collections.abc import Iterator, Sequence

_IMPORT = re.compile(r"(?:^|[;:])[ \t]*import[ \t]+([\w., \t]+)", re.MULTILINE)
_FROM = re.compile(r"(?:^|[;:])[ \t]*from[ \t]+(\.*)([\w.]*)[ \t]+import\b[ \t]*(\([^)]*|[^\n;]*)", re.MULTILINE)
_BY_NAME = re.compile(r"""(?:import_module|__import__)\(\s*["']([\w.]+)["']""")
_BY_COMPUTED_NAME = re.compile(r"""(?:import_module|__import__)\(\s*f?["']([\w.]+)\.(?:[{%]|["'])""")
_PATH_CHANGE = re.compile(r"\bsys\.path\b|addsitedir")
_STRING = re.compile(r"""["']([^"'\n]+)["']""")


def added_roots(source: str, folder: str, start: str) -> list[str]:
    """The folders that a file in `folder`, run from `start`, may add to `sys.path`.

    Such a folder often goes through a variable, so any that the file spells out counts.
    """
    lines = source.splitlines()
    changes = list(filter(_PATH_CHANGE.search, lines))
    if not changes:
        return []
    tails = [os.path.join("", *_STRING.findall(line)) for line in [*changes, *lines]] + _STRING.findall(source)
    bases = (folder, start, os.path.dirname(folder))
    roots = [os.path.normpath(os.path.join(base, tail)) for tail in dict.fromkeys(tails) for base in bases]
    return list(filter(os.path.isdir, roots))


def imported_files(source: str, folder: str, roots: Sequence[str]) -> Iterator[str]:
    """The files under `roots` that the source of a file in `folder` imports."""
    source = source.replace("\r", "").replace("\\\n", " ")
    modules = [name for names in _IMPORT.findall(source) for name in _listed(names)] + _BY_NAME.findall(source)
    for module in dict.fromkeys(modules):
        yield from module_files(module, roots)
    for package in _BY_COMPUTED_NAME.findall(source):  # any of its modules may be meant
        for root in roots:
            yield from sorted(glob.glob(os.path.join(glob.escape(root), *package.split("."), "*.py")))
    for dots, module, names in _FROM.findall(source):
        places = [os.path.normpath(os.path.join(folder, *[".."] * (len(dots) - 1)))] if dots else roots
        for name in [module, *(f"{module}.{name}" for name in _listed(names))]:
            yield from module_files(name.strip("."), places)


def _listed(names: str) -> list[str]:
    """`a` and `b.c` of `(a as x, b.c`."""
    entries = re.sub(r"#.*|\(", "", names).split(",")
    return [entry.split()[0] for entry in entries if entry.strip()]


def module_files(module: str, roots: Sequence[str]) -> list[str]:
    """The module's file and those of the packages around it, from the first root that has any."""
    if module.partition(".")[0] == "sensa":  # an upgrade must not make runs stale
        return []
    for root in roots:
        files: list[str] = []
        path = root
        for part in module.split("."):
            path = os.path.join(path, part)
            files += filter(os.path.isfile, [os.path.join(path, "__init__.py"), path + ".py"])
            if not os.path.isdir(path):
                files += glob.glob(glob.escape(path) + ".*so")  # compiled, as by f2py
                break
        if files:
            return files
    return []
