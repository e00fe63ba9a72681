"""Searching a model's commands, settings and scripts for the programs and files that it uses."""

import contextlib
import glob
import itertools
import os
import re
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

from sensa.errors import SensaError
from sensa.runner.integrity.model_files import imports, shell
from sensa.runner.integrity.model_files.makefiles import script_of_makefile
from sensa.runner.integrity.model_files.naming import VARIES, model_of, names_of_runs
from sensa.spec.distributions import Categorical, Constant, Integer
from sensa.spec.placeholders import BRACES, Pieces, Placeholder, PlaceholderError
from sensa.spec.schema import Spec
from sensa.text.decoding import read_verbatim

_SCRIPT_SUFFIXES = {".py", ".sh", ".bash", ".r", ".m", ".jl", ".js", ".pl", ".rb", ".awk", ".lua", ".jar", ".tcl"}
_PROGRAM_MARKS = (b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe", b"MZ")
_MOST_SPELLINGS, _LARGEST_SCRIPT, _MOST_SCRIPTS = 200, 500_000, 500
_PATH_IN_WORD = re.compile(r"""(>\s*["']?)?([^\s;&|<>()`"',=:@]+)""")
_VARIABLE_FOLDER = re.compile(r"^\$\{?[^/]*/")
_LOADERS = "source|include|require|subprocess|system|Popen|run_path|dofile|exec|spec_from_file_location"
_LOADS_CODE = re.compile(rf"^[^#\n]*\b(?:{_LOADERS})\b.*", re.M)
_MAKEFILES = ("GNUmakefile", "makefile", "Makefile")
_SYSTEM_FOLDERS = ("/dev/", "/proc/", "/sys/", "/etc/")


def is_program(path: str) -> bool:
    """Whether a file is a script or a binary. On some file systems, every file has the right to be executed."""
    if os.path.splitext(path)[1].lower() in _SCRIPT_SUFFIXES:
        return True
    return os.path.isfile(path) and os.access(path, os.X_OK) and _head(path, 4).startswith(_PROGRAM_MARKS)


def _head(path: str, size: int) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(size)
    except OSError:
        return b""


def _full_paths(text: str) -> list[str]:
    """A relative path in a deck means a file in the run's folder, so only absolute ones count."""
    names = [name for written, name in _PATH_IN_WORD.findall(text) if not written]
    return [name for name in names if name.startswith("/") and not shell.is_general_tool(name)]


class Search:
    """What exists now, by absolute path. `brought` are the paths that are copied or linked into a run's folder."""

    def __init__(self, spec: Spec, brought: Iterable[str]) -> None:
        self.spec, self.model, self.home = spec, model_of(spec), str(spec.source.folder)
        self.files: dict[str, None] = {}
        self.folders: dict[str, None] = {}
        self.patterns: dict[str, list[str]] = {}  # of a shell, each with its matches
        self.programs: dict[str, str] = {}  # on PATH, by name
        self.function_files: list[str] = []  # where model.function may be
        self.mentions_spec = False  # in its code
        self._followed: set[str] = set()
        self._calls_of_make: set[tuple[str, ...]] = set()  # each a makefile and the command's words
        self._not_inputs = names_of_runs(self.model)
        self._bases = list(dict.fromkeys([self.home, *map(os.path.dirname, brought)]))
        self._path = self._search_path("PATH") + ([self.home] if self.model.protocol else [])
        self._roots = [self.home, *self._search_path("PYTHONPATH"), os.path.join(self.home, "src")]
        self._search_commands()
        self._search_settings()

    def _search_path(self, variable: str) -> list[str]:
        own = self.model.env.get(variable)
        text = os.environ.get(variable, "") if own is None else self._spellings(self._pieces(own))[0]
        folders = (os.path.join(self.home, folder) for folder in text.split(os.pathsep) if folder)
        return [folder for folder in folders if VARIES not in folder and "-packages" not in folder]

    def _pieces(self, text: str, delimiters: tuple[str, str] = BRACES) -> Pieces:
        try:
            return self.model.pieces(text, self.spec.columns, delimiters)
        except PlaceholderError:  # which the recipe reports
            return ()

    def _values_of(self, piece: str | Placeholder) -> Sequence[str]:
        if isinstance(piece, str):
            return [piece]
        declared = self.spec.all_inputs.get(piece.name)
        if isinstance(declared, Constant):
            return [declared.value]
        if isinstance(declared, Categorical):
            return declared.values
        if isinstance(declared, Integer) and declared.max - declared.min < _MOST_SPELLINGS:
            with contextlib.suppress(ValueError):
                return [format(value, piece.format) for value in range(declared.min, declared.max + 1)]
        return [{"spec_dir": self.home, "python": "python"}.get(piece.name, VARIES)]

    def _spellings(self, pieces: Pieces) -> list[str]:
        """The text with each value of its constants, categories and small integers."""
        values = [self._values_of(piece) for piece in pieces]
        combined = itertools.islice(itertools.product(*values), _MOST_SPELLINGS)
        in_step = ([own[i % len(own)] for own in values] for i in range(max(map(len, values), default=0)))
        return list(dict.fromkeys(map("".join, itertools.chain(in_step, combined))))

    def _search_commands(self) -> None:
        for step in self.model.steps:
            words = [self._spellings(word) for word in self.model.words(step, self.spec.columns)]
            if self.model.shell:
                for script in words[0]:
                    self._search_script(script, self._bases, takes_data=True)
                continue
            for i in range(max(map(len, words))):
                self._search_command([own[i % len(own)] for own in words], list(self._bases), takes_data=True)
        if self.model.function:
            place = self.model.function.rpartition(":")[0]
            self.function_files = [os.path.join(self.home, place), *imports.module_files(place, self._roots)]
            self._add_code(self.function_files)

    def _search_settings(self) -> None:
        model = self.model
        settings = [text for name, text in model.env.items() if name not in ("PATH", "PYTHONPATH")]
        settings += [model.stdin or "", *(text for edits in model.edit.values() for text in edits.values())]
        if model.gets_every_input:
            settings += [f"{{{name}}}" for name in self.spec.all_inputs]
        for text in settings:
            for spelling in self._spellings(self._pieces(text)):
                self._search_word(spelling, self._bases)
        for target, source in model.templates.items():
            with contextlib.suppress(SensaError):
                self._search_template(target, read_verbatim(self.spec.path_of(source))[0][:_LARGEST_SCRIPT])
        for file in model.edit:
            with contextlib.suppress(SensaError):
                deck = self._located(file, self._bases) or self.spec.path_of(file)
                paths = _full_paths(read_verbatim(Path(deck))[0][:_LARGEST_SCRIPT])
                for path in filter(os.path.isfile, paths):  # a folder there is mostly for results
                    self._add_data(path, self._bases)

    def _search_template(self, target: str, text: str) -> None:
        for line in text.splitlines():
            if "/" in line and len(line) < 1000:
                for spelling in self._spellings(self._pieces(line, self.model.delimiters)):
                    for path in _full_paths(spelling):
                        self._add_data(path, self._bases)
        plain = text.replace("spec_dir".join(self.model.delimiters), self.home)
        self._search_code(plain, os.path.join(self.home, target))

    def _search_script(self, script: str, bases: list[str], takes_data: bool) -> None:
        bases = list(bases)
        for words in shell.simple_commands(script):
            self._search_command(words, bases, takes_data)
            if takes_data and shell.programs_of(words) not in (["rm"], ["ls"]):
                self._search_patterns(words, bases)

    def _search_patterns(self, words: list[str], bases: list[str]) -> None:
        """A bare `*` would take in the spec and the user's notes. In a run's own folder, so would `*.csv`."""
        for word in words:
            is_pattern = re.search(r"[*?]", word) and re.search(r"\w", word) and VARIES not in word
            if not is_pattern or (self.model.needs_folder and not os.path.isabs(word)):
                continue
            pattern = os.path.join(glob.escape(bases[0]), word)
            if paths := sorted(glob.glob(pattern))[:_MOST_SPELLINGS]:
                self.patterns[os.path.join(bases[0], word)] = paths
            for path in paths:
                self._add_data(path, bases)

    def _search_makefile(self, words: list[str], bases: list[str]) -> None:
        given = dict(itertools.pairwise(words))
        bases = [os.path.join(base, given.get("-C", "")) for base in bases]
        names = [given["-f"]] if "-f" in given else _MAKEFILES
        path = next(filter(None, (self._located(name, bases) for name in names)), None)
        if path and os.path.isfile(path) and (path, *words) not in self._calls_of_make:
            self._calls_of_make.add((path, *words))
            self.files[path] = None
            text = _head(path, _LARGEST_SCRIPT).decode("utf-8-sig", "replace")
            self._search_script(script_of_makefile(text, words), bases, takes_data=False)

    def _search_command(self, words: list[str], bases: list[str], takes_data: bool) -> None:
        """`cd` adds to the bases. Data files inside scripts are not taken: many are logs and scratch files."""
        command = shell.from_program_on(words)
        if command[:1] in (["cd"], ["pushd"]):
            folder = _VARIABLE_FOLDER.sub("", command[-1])
            bases[:0] = [path for base in bases if os.path.isdir(path := os.path.join(base, folder))][:1]
            return
        for word in words:
            self._note_search_path(word, bases)
        for name in shell.programs_of(words):
            self._add_program(name)
        names = [os.path.basename(word) for word in shell.programs_of(words)]
        if "make" in names:
            self._search_makefile(words, bases)
        for before, word in itertools.pairwise(["", *words]):
            if before == "-c" and shell.SHELLS.intersection(names):
                self._search_script(word, bases, takes_data)
            elif before == "-c" and any(name.startswith("python") for name in names):
                self._search_python(word, bases[0])
            elif before == "-m" and VARIES not in word:
                self._add_code(imports.module_files(f"{word}.__main__", [*bases, *self._roots]))
            elif word.startswith(("PATH=", "PYTHONPATH=")):
                continue
            elif takes_data:
                self._search_word(word, bases)
            else:
                self._search_for_code(word.rpartition("=")[2], bases, is_sourced=before in (".", "source"))

    def _note_search_path(self, word: str, bases: list[str]) -> None:
        variable, _, value = word.partition("=")
        if variable in ("PATH", "PYTHONPATH"):
            folders = (self._located(_VARIABLE_FOLDER.sub("", name), bases) for name in value.split(os.pathsep))
            (self._path if variable == "PATH" else self._roots)[:0] = filter(None, folders)

    def _search_word(self, word: str, bases: list[str]) -> None:
        inner = [name for written, name in _PATH_IN_WORD.findall(word[:2000]) if not written]
        glued = [word[2:]] if re.match(r"-[A-Za-z].*[./]", word) else []  # as in -fdeck.inp
        for name in dict.fromkeys([word, *inner, *glued]):
            self._add_data(name, bases)

    def _search_for_code(self, word: str, bases: list[str], is_sourced: bool = False) -> None:
        path = self._located(_VARIABLE_FOLDER.sub("", word), bases)
        if path and (is_sourced or is_program(path)) and not (os.path.isabs(word) and shell.is_general_tool(path)):
            self._add_code([path])

    def _located(self, name: str, bases: list[str]) -> str | None:
        if not 0 < len(name) < 1000 or VARIES in name or os.path.normpath(name) in self._not_inputs:
            return None
        paths = (os.path.normpath(os.path.join(base, os.path.expanduser(name))) for base in bases)
        return next((path for path in paths if os.path.exists(path) and not path.startswith(_SYSTEM_FOLDERS)), None)

    def _add_data(self, name: str, bases: list[str]) -> None:
        path = self._located(name, bases)
        if path is None:
            return
        if os.path.isfile(path):
            self.files[path] = None
            self._add_code([path] if is_program(path) else [])
            return
        holds_study = (self.home + os.sep).startswith(path.rstrip(os.sep) + os.sep) or path.endswith(".out")
        is_users_own = not os.path.isabs(name) or name.startswith(self.home + os.sep)  # not /tmp, say
        if os.path.isdir(path) and is_users_own and not holds_study:
            self.folders[path] = None

    def _add_program(self, name: str) -> None:
        if name in self.programs or not re.fullmatch(r"\w[\w.+-]*", name):
            return
        path = shutil.which(name, path=os.pathsep.join(self._path))
        if path is None:
            return
        is_own_script = _head(path, 2) == b"#!" and not path.startswith(("/usr/bin/", "/bin/")) and "shims" not in path
        if is_own_script or not shell.is_general_tool(path):
            self.programs[name] = path
            self._follow(path)

    def _add_code(self, paths: Iterable[str]) -> None:
        for path in filter(os.path.isfile, map(os.path.normpath, paths)):
            self.files[path] = None
            self._follow(path)

    def _follow(self, path: str) -> None:
        if path not in self._followed and len(self._followed) < _MOST_SCRIPTS:
            self._followed.add(path)
            if b"\0" not in _head(path, 1000):
                self._search_code(_head(path, _LARGEST_SCRIPT).decode("utf-8-sig", "replace"), os.path.realpath(path))

    def _search_code(self, text: str, path: str) -> None:
        interpreter = set(re.findall(r"[a-z]+", text.partition("\n")[0])) if text.startswith("#!") else set()
        self.mentions_spec |= os.path.basename(self.spec.source.name) in text
        folder = os.path.dirname(path)
        bases = [*self._bases, folder]
        if path.endswith((".sh", ".bash")) or interpreter & shell.SHELLS:
            self._search_script(text, bases, takes_data=False)
            return
        if path.endswith(".py") or "python" in interpreter:
            self._search_python(text, folder)
        if interpreter or is_program(path):
            for line in _LOADS_CODE.findall(text):
                for _, word in _PATH_IN_WORD.findall(line[:2000]):
                    self._search_for_code(word, bases)

    def _search_python(self, source: str, folder: str) -> None:
        top = folder
        while os.path.isfile(os.path.join(top, "__init__.py")) and top != os.path.dirname(top):
            top = os.path.dirname(top)
        self._roots = list(dict.fromkeys([*self._roots, top, *imports.added_roots(source, folder, self.home)]))
        searched: list[str] = []
        while searched != self._roots:  # an imported module may add to sys.path
            searched = list(self._roots)
            self._add_code(imports.imported_files(source, folder, [folder, *searched]))
