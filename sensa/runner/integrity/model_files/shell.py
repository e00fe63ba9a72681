"""Enough of the shell's grammar to see which programs a script starts and which files it names."""

import os
import re
from collections.abc import Iterator

SHELLS = {"sh", "bash", "dash", "zsh", "ksh"}
_TOKEN = re.compile(
    r"""(?P<comment>\#.*)|(?P<written>[0-9&]?>[>&|]?[ \t]*)?(?P<word>(?:"[^"]*"|'[^']*'|[^\s;&|<>()`"'])+)"""
    r"|(?P<end>[\n;&|()`])"
)
_OWN_FOLDER = re.compile(r"""\$\((?:cd )?"?(?:\$\()?dirname [^\n]*?\)(?="?/)""")
_SUBSTITUTION = re.compile(r"\$\(([^()]*)\)")
_KEYWORDS = {"if", "then", "else", "elif", "while", "until", "do", "!", "{", "exec", "command", "eval"}
_ASSIGNMENT = re.compile(r"\w+=")
_VARIABLE = re.compile(r"\$(?:(?P<plain>\w+)|\{(?P<braced>\w+)(?::?[-=](?P<default>[^}]*))?\})")
_LONGEST_WORD = 2000
# These start the program that one of their arguments names.
_LAUNCHER = re.compile(
    "env|nice|ionice|nohup|time|timeout|stdbuf|setsid|taskset|numactl|flock|xargs|xvfb-run|wine|"
    "mpirun|mpiexec|srun|aprun|jsrun|ibrun"
)
_UTILITY = re.compile(
    "[gm]?awk|basename|bc|cat|chmod|cmp|cp|cut|date|dc|dd|diff|dirname|du|echo|expr|false|find|[ef]?grep|g(?:un)?zip|"
    "head|hostname|id|jq|kill|ln|ls|mkdir|mktemp|mv|nproc|od|paste|printf|ps|pwd|readlink|realpath|rm|rmdir|rsync|sed|"
    "seq|sleep|sort|ssh|stat|sync|tac|tail|tar|tee|test|touch|tr|true|uname|uniq|unzip|wc|which|yes|zcat"
)
_INTERPRETER = re.compile(r"(?:python|pypy|perl|ruby|node|java|Rscript|R|julia|lua|tclsh|uv|conda|make)[0-9.]*")


def simple_commands(script: str) -> Iterator[list[str]]:
    """Each command as it is written, and again with the values that the script has given its variables."""
    values: dict[str, str] = {}

    def value_of(variable: re.Match[str]) -> str:
        return values.get(variable["plain"] or variable["braced"]) or variable["default"] or variable[0]

    for words in _written_commands(script):
        yield words
        expanded = [_VARIABLE.sub(value_of, word)[:_LONGEST_WORD] for word in words]
        if expanded != words:
            yield expanded
        assignments = (word.partition("=") for word in expanded if _ASSIGNMENT.match(word))
        values |= {name: value for name, _, value in assignments}


def _written_commands(script: str) -> Iterator[list[str]]:
    """The words of each command, without their quotes. A file that output is sent to is left out."""
    script = _OWN_FOLDER.sub("$HERE", script.replace("\\\n", " "))
    words: list[str] = []
    for token in _TOKEN.finditer(script + "\n"):
        if token["word"] and not token["written"]:
            words.append(re.sub("[\"']", "", token["word"]))
            for inner in _SUBSTITUTION.findall(token["word"]):
                yield from _written_commands(inner)
        elif token["end"] and words:
            yield words
            words = []


def from_program_on(words: list[str]) -> list[str]:
    """A command without the keywords and assignments before its program."""
    for position, word in enumerate(words):
        if word not in _KEYWORDS and not _ASSIGNMENT.match(word):
            return words[position:]
    return []


def programs_of(words: list[str]) -> list[str]:
    """The words of a command that may name a program."""
    words = from_program_on(words)
    return words if words and _LAUNCHER.fullmatch(os.path.basename(words[0])) else words[:1]


def is_general_tool(path: str) -> bool:
    """Whether it is a shell, a utility or an interpreter: these differ between machines that give the same results."""
    name = os.path.basename(path)
    return name in SHELLS or any(kind.fullmatch(name) for kind in (_LAUNCHER, _UTILITY, _INTERPRETER))
