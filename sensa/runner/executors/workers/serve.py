"""The program of a worker: it imports the user's function once, then calls it for each request.

It runs in the model's own interpreter, so it needs only the standard library of Python 3.6. Requests and replies are
lines of JSON on two pipes of their own, which nothing that the function prints can reach.
"""

import contextlib
import faulthandler
import glob
import importlib
import importlib.machinery
import importlib.util
import inspect
import json
import numbers
import os
import signal
import sys
import traceback
import types
from collections.abc import Iterable, Mapping, Set
from typing import Any

DEEPEST_NESTING = 12


class UncachedLoader(importlib.machinery.SourceFileLoader):
    """Ignores bytecode, which misses an edit made within the same second, and leaves none in the user's folders."""

    def path_stats(self, path: str) -> Any:
        raise OSError


class Switch(str):
    """The category `true` or `false`. It is text like any other, but `if` and `== True` go by its meaning."""

    def __bool__(self) -> bool:
        return self.lower() == "true"

    def __eq__(self, other: object) -> bool:
        return bool(self) == other if isinstance(other, bool) else str(self) == other

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__


def is_switch(value: Any) -> bool:
    return isinstance(value, str) and value.lower() in ("true", "false")


def search_first(folders: list) -> None:
    """Put the user's folders at the head of the import path, in place of this file's."""

    def own_finder(path: str) -> Any:
        is_inside = any((path + os.sep).startswith(folder + os.sep) for folder in folders)
        if not is_inside or "site-packages" in path or path.startswith(sys.base_prefix + "/lib"):
            raise ImportError
        if not os.path.isdir(path):
            raise ImportError
        machinery = importlib.machinery
        return machinery.FileFinder(
            path,
            (machinery.ExtensionFileLoader, machinery.EXTENSION_SUFFIXES),
            (UncachedLoader, machinery.SOURCE_SUFFIXES),
            (machinery.SourcelessFileLoader, machinery.BYTECODE_SUFFIXES),
        )

    here = os.path.dirname(os.path.realpath(__file__))
    sys.path[:] = folders + [entry for entry in sys.path if os.path.realpath(entry) != here]
    sys.path_hooks.insert(0, own_finder)
    sys.path_importer_cache.clear()


def import_file(path: str) -> Any:
    """Return the module in that file. Inside a package it gets its full name, so that relative imports work."""
    folder, file = os.path.split(path)
    parts = [os.path.splitext(file)[0]]
    while os.path.isfile(os.path.join(folder, "__init__.py")) and os.path.basename(folder).isidentifier():
        folder, package = os.path.split(folder)
        parts.insert(0, package)
    if len(parts) > 1:
        sys.path.append(folder)
    name = ".".join(parts)
    spec: Any = importlib.util.spec_from_file_location(name, path, loader=UncachedLoader(name, path))
    module = importlib.util.module_from_spec(spec)
    sys.modules.setdefault(name, module)  # pickle and dataclasses look for it there
    spec.loader.exec_module(module)
    return module


def plain(value: Any, depth: int = 0) -> Any:
    """Return the value as JSON data. Anything else becomes its type's name, and fails only an output that needs it."""
    if value is None or type(value) in (float, int, str, bool):
        return value
    if depth < DEEPEST_NESTING:
        try:
            simpler = one_step_plainer(value)
            if isinstance(simpler, dict):
                return {str(plain(key, depth + 1)): plain(item, depth + 1) for key, item in simpler.items()}
            if isinstance(simpler, list):
                return [plain(item, depth + 1) for item in simpler]
            return plain(simpler, depth + 1)
        except Exception:  # the value's own methods may raise anything
            pass
    return f"<{type(value).__name__}>"


def one_step_plainer(value: Any) -> Any:
    """Convert a value one step towards JSON. Arrays and tables are known by attributes, as NumPy may be absent."""
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "_asdict"):
        return dict(value._asdict())
    if hasattr(value, "__dataclass_fields__"):
        return {name: getattr(value, name) for name in value.__dataclass_fields__}
    if hasattr(value, "columns") and hasattr(value, "index"):  # a data frame
        columns = {name: value[name].tolist() for name in value.columns}
        columns.setdefault(value.index.name or "index", value.index.tolist())
        return columns
    if hasattr(value, "colnames") or getattr(getattr(value, "dtype", None), "names", None):  # named columns
        return {name: value[name] for name in getattr(value, "colnames", None) or value.dtype.names}
    if hasattr(value, "index") and hasattr(value, "to_dict"):  # a series
        return by_position(value)
    if hasattr(value, "isoformat"):
        return value.isoformat()
    if isinstance(value, numbers.Real):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    if isinstance(value, numbers.Complex) or isinstance(value, (Set, bytes)):  # noqa: SIM101
        raise TypeError
    if isinstance(value, str):
        return str(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    if hasattr(value, "to_numpy"):
        return value.to_numpy()
    return list(value) if isinstance(value, Iterable) else float(value)


def by_position(series: Any) -> dict:
    """Convert a pandas Series to a dict. A position that comes again, as at a jump, is told apart by spaces."""
    points: dict = {}
    for position, item in series.items():
        key = str(plain(position))
        while key in points:
            key += " "
        points[key] = item
    return points


def child_processes() -> set:
    """Return the ids of this process's children, as far as the system tells."""
    pools = sys.modules.get("multiprocessing")
    found = {str(child.pid) for child in pools.active_children()} if pools else set()
    for path in glob.glob("/proc/self/task/*/children"):
        with contextlib.suppress(OSError), open(path) as file:
            found.update(file.read().split())
    return found


def described(error: BaseException, folders: list) -> dict:
    """Print the traceback, and return a reply with the error in one line and its place in the user's code."""
    trace = error.__traceback__
    while trace and trace.tb_frame.f_code.co_filename in (__file__, "<frozen importlib._bootstrap_external>"):
        trace = trace.tb_next
    traceback.print_exception(type(error), error, trace, file=sys.__stderr__)
    lines = [line.strip() for line in str(error).splitlines() if any(map(str.isalnum, line))]
    text = ": ".join(filter(None, [type(error).__name__, " ".join(lines)[:300]]))
    for frame in reversed(traceback.extract_tb(trace)):
        if frame.filename.startswith(tuple(folders)) and "site-packages" not in frame.filename:
            return {"error": f"{text} ({os.path.basename(frame.filename)}:{frame.lineno})"}
    return {"error": text}


def takes_one_argument(function: Any) -> bool:
    try:
        inspect.signature(function, follow_wrapped=False).bind({})
    except ValueError:  # a compiled function may not tell
        pass
    except TypeError:
        return False
    return True


def call(function: Any, request: dict) -> Any:
    os.chdir(request["cwd"])
    os.environ.update({"PWD": request["cwd"], **request["env"]})
    value = function({name: Switch(cell) if is_switch(cell) else cell for name, cell in request["inputs"].items()})
    if isinstance(value, types.CoroutineType):
        import asyncio

        value = asyncio.new_event_loop().run_until_complete(value)
    return plain(value)


def serve(settings: dict) -> None:
    requests, replies = os.fdopen(settings["requests"], "rb"), os.fdopen(settings["replies"], "wb")
    place, folders, own_pid = settings["place"], settings["folders"], os.getpid()

    def reply(message: dict) -> None:
        if os.getpid() != own_pid:  # the function forked, and the copy has returned too
            os._exit(0)
        for stream in (sys.stdout, sys.stderr):
            if not getattr(stream, "closed", True):
                stream.flush()
        replies.write(json.dumps(message).encode() + b"\n")
        replies.flush()

    for pipe in (requests, replies):
        os.set_inheritable(pipe.fileno(), False)
    faulthandler.enable()
    faulthandler.register(signal.SIGTERM, all_threads=False, chain=True)  # shows where a run timed out
    search_first(folders)
    sys.argv[:] = [place]  # for a file that parses its arguments on import
    try:
        function = module = import_file(place) if settings["is_file"] else importlib.import_module(place)
        for part in settings["name"].split("."):
            function = getattr(function, part, None)
        if not callable(function):
            return reply({"functions": [name for name, item in vars(module).items() if callable(item)]})
        if not takes_one_argument(function):
            return reply({"misfit": True})
        at_import = child_processes()
        reply({"ready": True})
        for line in requests:
            request = json.loads(line.decode())
            value = call(function, request)
            reply({"value": value, "left_children": request["is_setting_new"] and bool(child_processes() - at_import)})
    except BaseException as error:  # also sys.exit(). The worker ends, as the model's state may be half changed
        return reply(described(error, folders))


if __name__ == "__main__":
    serve(json.loads(sys.argv[1]))
