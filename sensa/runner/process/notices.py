"""Seeing that a program was killed although the wrapper around it went on, by the notice that the wrapper leaves."""

import contextlib
import glob
import os
import re
import shlex
import signal
from collections.abc import Iterator, Mapping

from sensa.outputs.capture import Capture
from sensa.runner.process.exit_status import CRASHES, FROM_OUTSIDE, Ending

_BASH_TRAPS = os.path.join(os.path.dirname(os.path.abspath(__file__)), "notices.bash")
_SEARCHED_BYTES = 1_000_000
_BLOCK_BYTES = 512  # buffered output reaches a file in multiples of this
_SHELL_WORDS = {
    b"Killed": signal.SIGKILL,
    b"Terminated": signal.SIGTERM,
    b"Hangup": signal.SIGHUP,
    b"Segmentation fault": signal.SIGSEGV,
    b"Aborted": signal.SIGABRT,
    b"Floating point exception": signal.SIGFPE,
    b"Bus error": signal.SIGBUS,
    b"Illegal instruction": signal.SIGILL,
}
_WORD = b"(%s)" % b"|".join(_SHELL_WORDS)
_ANY_NOTICE = re.compile(rb"%s|signal|SIG|exit status" % _WORD)
# dash says just the word. bash puts the script's line and the process id first. Launchers give the signal's number.
_BARE_NOTICE = rb"(?m)(?:^|[\r\d%%])%s(?:: \d+)?(?: \(core dumped\))?$" % _WORD
_FULL_NOTICE = rb"(?m)(?:: line \d+:|^) +\d+ %s(?:: \d+)?(?:  +| ?\(core dumped\)| \| )" % _WORD
_LAUNCHER_NOTICE = rb"(?:exited on signal|terminated by signal|KILLED BY SIGNAL:|Signals\.SIG\w+:) (\d+)"
_STATUS_NOTICE = rb"(?:sensa: exit statuses|returned non-zero exit status) ([\d ]+)"
_TARGET = r"""\s*["']?([^\s;&|<>"')]+)["']?"""
_ERROR_LOG = rf"(?<!>)(?:[2&](>>?){_TARGET}|(>>?){_TARGET}\s+2>&1)"
_PRINTING = r"\b(?:echo|print|write)\w*\b.*"
_WATCHDOG = r"[({][^(){}]*\bsleep\b[^(){}]*[)}][^\n;]*?(?<![>&])&(?!&)"  # what it kills is the solver
_VARIABLE = r"\$(?:\w+|\{[^}]*\})"


def _signals_sent_by(scripts: str) -> set[int]:
    """Those with which a wrapper ends its own helpers. The shell's notice of these is no fault."""
    sent: set[int] = set()
    for arguments in re.findall(r"\b(?:p?kill|killall)[ \t]+([^;&|\n]*)", re.sub(_WATCHDOG, "", scripts)):
        if not re.search(r"\$\$|\$PPID|\$BASHPID|^-0\b", arguments):
            sent.add(signal.SIGKILL if re.search(r"(?:-|-s )(?:9|(?:SIG)?KILL)\b", arguments) else signal.SIGTERM)
    return sent


def _error_logs(scripts: str, in_own_folder: bool) -> list[str]:
    """Return the files to which the scripts send standard error. One that all runs append to tells nothing of any."""
    logs = []
    for found in re.finditer(_ERROR_LOG, scripts):
        operator, name = found[1] or found[3], found[2] or found[4]
        if not name.startswith("/dev/") and (operator == ">" or in_own_folder or "$" in name):
            logs.append(name)
    return list(dict.fromkeys(logs))


def _end_of(path: str, since: float) -> bytes:
    """Return the end of a file that was written since then. Its last block comes again, as a notice may start there."""
    with contextlib.suppress(OSError):
        state = os.stat(path)
        if state.st_mtime >= since and os.path.isfile(path):
            with open(path, "rb") as file:
                text = os.pread(file.fileno(), _SEARCHED_BYTES, max(0, state.st_size - _SEARCHED_BYTES))
            return text + b"\n" + text[len(text) - state.st_size % _BLOCK_BYTES :]
    return b""


class Notices:
    def __init__(self, scripts: str, in_own_folder: bool) -> None:
        self._in_own_folder = in_own_folder
        self._logs = _error_logs(scripts, in_own_folder)
        self._has_merged_streams = "2>&1" in scripts
        self._sent_on_purpose = _signals_sent_by(scripts)
        self._said_on_purpose = {word for word in _SHELL_WORDS if re.search(_PRINTING + word.decode(), scripts)}
        needs_traps = "|" in scripts or "$(" in scripts
        is_sh_bash = os.path.basename(os.path.realpath("/bin/sh")) == "bash" or os.uname().sysname == "Darwin"
        self.prelude = f". {shlex.quote(_BASH_TRAPS)}; " if needs_traps and is_sh_bash else ""  # for /bin/sh -c
        self._has_bash = needs_traps and "bash" in scripts

    def environment(self, env: dict[str, str]) -> dict[str, str]:
        """These variables, and those that make bash give notice."""
        if not self._has_bash:
            return env
        own = env.get("BASH_ENV", os.environ.get("BASH_ENV", ""))
        return env if own == _BASH_TRAPS else env | {"BASH_ENV": _BASH_TRAPS, "SENSA_BASH_ENV": own}

    def hidden_ending(self, streams: Mapping[str, Capture], cwd: str, run: int, since: float) -> Ending | None:
        """Return the end of a program that a signal cut off, if the run's streams or error logs tell of one."""
        numbers = self._signals_in(streams["stderr"].buffer[-_SEARCHED_BYTES:], holds_errors=True)
        numbers |= self._signals_in(streams["stdout"].buffer[-_SEARCHED_BYTES:], self._has_merged_streams)
        for path in self._log_paths(cwd, run):
            numbers |= self._signals_in(_end_of(path, since), holds_errors=True)
        for number in (*FROM_OUTSIDE, *CRASHES) if numbers else ():
            if number in numbers - self._sent_on_purpose:
                return Ending(f"a program under the model was killed by {number.name}", number in FROM_OUTSIDE)
        return None

    def _log_paths(self, cwd: str, run: int) -> Iterator[str]:
        """A variable in a name may be anything in a run's own folder; elsewhere only the run's id is sure."""
        for name in self._logs:
            if self._in_own_folder and "$" in name and not os.path.isabs(name):
                yield from glob.glob(os.path.join(glob.escape(cwd), re.sub(_VARIABLE, "*", name)))
            else:
                yield os.path.join(cwd, re.sub(_VARIABLE, str(run), name))

    def _signals_in(self, text: bytes | bytearray, holds_errors: bool) -> set[int]:
        if not _ANY_NOTICE.search(text):
            return set()
        words = set(re.findall(_FULL_NOTICE, bytes(text)))
        if holds_errors:
            words |= set(re.findall(_BARE_NOTICE, bytes(text))) - self._said_on_purpose
        statuses = b" ".join(re.findall(_STATUS_NOTICE, text)).split()
        return {
            *(_SHELL_WORDS[word] for word in words),
            *(int(number) for number in re.findall(_LAUNCHER_NOTICE, text)),
            *(int(status) - 128 for status in statuses),
        }
