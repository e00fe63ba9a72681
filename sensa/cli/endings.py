"""How a command ends: with a line of text and the right exit status, never with a traceback."""

import contextlib
import io
import os
import signal
import sys
from collections.abc import Iterator
from typing import Any

import click

from sensa.cli.messages import say
from sensa.errors import SensaError

INTERRUPTED = 130
TRACEBACK_VARIABLE = "SENSA_TRACEBACK"


def _failure(message: str, status: int = SensaError.exit_code) -> click.exceptions.Exit:
    with contextlib.suppress(OSError):  # standard error may be full or gone too
        say(message, "error")
    return click.exceptions.Exit(status)


def _discard_output() -> None:
    """Drop unwritten output, or else Python tries to write it at exit and fails with a status of its own."""
    with contextlib.suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextlib.contextmanager
def _ending_plainly() -> Iterator[None]:
    """Left to themselves, click and Python would give most of these the status 1, which means a failed check."""
    try:
        try:
            yield
        finally:
            sys.stdout.flush()
    except (click.exceptions.Exit, click.UsageError):
        raise
    except (KeyboardInterrupt, click.Abort):
        say("Interrupted.")
        raise click.exceptions.Exit(INTERRUPTED) from None
    except SensaError as error:
        raise _failure(str(error), error.exit_code) from None
    except BrokenPipeError:  # as in `sensa analyze | head`
        _discard_output()
        raise click.exceptions.Exit(128 + signal.SIGPIPE) from None
    except OSError as error:
        if not error.filename:
            _discard_output()
        where = error.filename or "standard output"
        raise _failure(f"{where}: {error.strerror or error}. Fix that and try again.") from None
    except MemoryError:
        remedy = "Lower n or --bootstrap, or analyse fewer outputs at a time with --select."
        raise _failure(f"Out of memory. {remedy}") from None
    except Exception as error:
        if os.environ.get(TRACEBACK_VARIABLE):
            raise
        raise _failure(
            f"sensa met a fault of its own ({type(error).__name__}: {error}). Finished runs are kept. "
            f"Please report it, with the traceback that {TRACEBACK_VARIABLE}=1 shows."
        ) from None


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def make_context(self, *args: Any, **kwargs: Any) -> click.Context:
        if sys.stderr is None:
            sys.stderr = open(os.devnull, "w")  # noqa: SIM115
        if sys.stdout is None:
            raise _failure("Standard output is closed. Send it to /dev/null instead.")
        with _ending_plainly():
            return super().make_context(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        with contextlib.suppress(ValueError):  # outside the main thread
            if signal.getsignal(signal.SIGCHLD) == signal.SIG_IGN:  # which would hide every exit status
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
            ctx.call_on_close(lambda: signal.signal(signal.SIGTERM, previous))
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        with _ending_plainly():
            super().invoke(ctx)
