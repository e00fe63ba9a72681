"""Enough of make's grammar to see which commands a call of it can run."""

import itertools
import re

_ASSIGNMENT = re.compile(r"^(\w+) *[:?]*= *(.*)", re.MULTILINE)
_RULE = re.compile(r"^(?P<targets>[^\s#:=][^\n:=]*):(?!=)(?P<needs>.*)(?P<recipe>(?:\n\t.*)*)", re.MULTILINE)
_TAKES_A_VALUE = ("-C", "-f", "-j")


def script_of_makefile(text: str, command: list[str]) -> str:
    """Its variables, and the recipes behind the command's goals, near enough to a shell script to be searched."""
    text = re.sub(r"\$\((\w+)\)", r"${\1}", text.replace("\\\n", " "))
    rules = [rule for rule in _RULE.finditer(text) if not rule["targets"].startswith(".")]
    known = [target for rule in rules for target in rule["targets"].split()]
    words = [word for before, word in itertools.pairwise(command) if before not in _TAKES_A_VALUE]
    wanted = [word for word in words if word in known] or known[:1]
    recipes = []
    for target in wanted:  # grows on the way
        for rule in rules:
            if target in rule["targets"].split() or ("%" in rule["targets"] and target not in known):
                wanted += [name for name in rule["needs"].split() if name not in wanted]
                recipes += re.findall(r"\t[@+-]*(.*)", rule["recipe"])
    return "\n".join([*map("=".join, _ASSIGNMENT.findall(text)), *recipes])
