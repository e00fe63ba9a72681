"""Values reach a shell script as they are, or the spec is refused."""

import subprocess

import pytest

from sensa.errors import SensaError
from sensa.runner.prepare.shell import fill_command, fill_script, script_words
from sensa.spec.placeholders import split_command, split_text
from tests.helpers import UNIT

VALUES = ["sandy  loam", "a; touch started", "it's", '"q" $HOME `id` \\n *', "naïve", ""]
SCRIPTS = [
    "printf %s {v}",
    "printf %s '{v}'",
    'printf %s "{v}"',
    "# the site's {v}\nprintf %s {v} # it's done",
    "x=a#'#'; : ${#x} $#; printf %s {v}",
    "cat <<END\n{v}\nEND",
    "cat <<'END'\n{v}\nEND",
    "cat > /dev/null <<-END\n\tit's \"\n\tEND\nprintf %s '{v}'",
    "cat <<END\n$(printf %s '{v}')\nEND",
    ": $((1 << 2))\nprintf %s {v}",
    "printf %s \"$(printf %s '{v}')\"",
    'x=`printf %s {v}`; printf %s "$x"',
    'printf %s "$(case a in a) printf %s {v};; esac)"',
    ": \"it's\" \\'; printf %s {v}",
    "sh -c 'printf %s \"$1\"' - {v}",
]


def printed(command, env):
    return subprocess.run(command, env=env | {"PATH": "/usr/bin:/bin"}, capture_output=True, text=True).stdout


@pytest.mark.parametrize("shell", ["sh", "bash"])
@pytest.mark.parametrize("script", SCRIPTS)
def test_a_value_arrives_as_it_is(folder, shell, script):
    for value in VALUES:
        env = {}
        filled = fill_script(split_text(script, ["v"]), {"v": value}.get, env)
        assert printed([shell, "-c", filled], env).rstrip("\n") == value


@pytest.mark.parametrize("command", ['bash -c "printf %s {v}"', "/bin/sh -ec 'printf %s \"{v}\"'", "printf %s {v}"])
def test_so_it_does_in_a_script_that_is_a_word_of_the_command(folder, command):
    for value in VALUES:
        env, words = {}, split_command(command, ["v"])
        assert printed(fill_command(words, script_words(words), {"v": value}.get, env), env) == value


@pytest.mark.parametrize("script", ['bash -c "echo {v}"', "eval echo {v}", "true; sh <<END\necho {v}\nEND"])
def test_only_a_plain_value_may_be_parsed_twice(script):
    pieces = split_text(script, ["v"])
    assert fill_script(pieces, {"v": "-1.5e-3"}.get, {}) == script.replace("{v}", "-1.5e-3")
    with pytest.raises(SensaError, match="for code"):
        fill_script(pieces, {"v": "sandy loam"}.get, {})


def test_such_a_spec_is_refused_before_any_run(folder):
    inputs = {"a": UNIT, "soil": {"dist": "categorical", "values": ["clay", "sandy loam"]}}
    folder.spec({"inputs": inputs}, model={"command": "nice sh -c 'echo {soil} >> calls; echo {a}'", "outputs": ["y"]})
    assert "'sandy loam'" in folder.error("validate") and "'sandy loam'" in folder.error("study")
    assert not folder.calls
