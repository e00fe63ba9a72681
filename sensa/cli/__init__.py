"""The command line: one small module for each command. Their bodies import what they need, so that it starts fast."""

import contextlib
import io
import os
import signal
import sys
from typing import Any

import click

from sensa.cli import analyze, check, collect, compare, init, plot, reduce, report, run, sample, status, study, validate
from sensa.cli.messages import say
from sensa.errors import SensaError
from sensa.version import __version__

INTERRUPTED = 130


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        with contextlib.suppress(ValueError):  # outside the main thread
            previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
            ctx.call_on_close(lambda: signal.signal(signal.SIGTERM, previous))
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            super().invoke(ctx)
            sys.stdout.flush()
        except KeyboardInterrupt:
            say("Interrupted.")
            ctx.exit(INTERRUPTED)
        except SensaError as error:
            say(str(error), "error")
            ctx.exit(error.exit_code)
        except BrokenPipeError:  # as in `sensa analyze | head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(128 + signal.SIGPIPE)
        except OSError as error:
            say(f"{error.filename or 'standard output'}: {error.strerror or error}. Mend that and try again.", "error")
            ctx.exit(SensaError.exit_code)
        except MemoryError:
            say("Out of memory. Lower n or --bootstrap, or analyse fewer outputs at a time with --select.", "error")
            ctx.exit(SensaError.exit_code)


@click.group("sensa", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="sensa")
def main() -> None:
    """Find out which inputs of your simulator matter.

    \b
    Example:
      sensa init && sensa sample && sensa run && sensa analyze

    SPEC defaults to sensa.yaml, and a study's files to the folder <spec stem>.out beside it.

    Exit status: 0 success; 1 a check failed; 2 bad usage, spec or file; 3 model runs failed or are missing;
    130 interrupted.
    """


for _module in (init, validate, sample, run, status, collect, analyze, study, reduce, check, compare, report, plot):
    main.add_command(_module.command)
