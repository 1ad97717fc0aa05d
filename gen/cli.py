"""The command line: finds the command, and turns errors and signals into exit statuses."""

import gc
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from difflib import get_close_matches
from importlib import import_module
from io import TextIOWrapper

import click

from turbogen.gen.commands import COMMANDS
from turbogen.gen.commands.reports.report import warn
from turbogen.spec.errors import JobError, RequestError, listed

JOB_FAILED = 1
WRONG_REQUEST = 2
SIGNALLED = 128  # plus the signal's number, as shells report it
_SIGNALS = [number for number in signal.Signals if number.name in ("SIGTERM", "SIGHUP")]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the program, and return its exit status."""
    # Elaboration makes millions of objects that stay in use; searching them takes a third of it.
    gc.set_threshold(100_000)
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every console has all of our signs
    with (
        _interrupting_signals() as received,
        warnings.catch_warnings(action="always", category=UserWarning),
    ):
        warnings.showwarning = lambda message, *_, **__: warn(str(message))
        status = _status_of(list(sys.argv[1:] if arguments is None else arguments))
    return SIGNALLED + received[0] if received else status


def _status_of(arguments: list[str]) -> int:
    try:
        return _run(arguments)
    except click.ClickException as error:
        return _fail(" ".join(error.format_message().split()), WRONG_REQUEST)
    except RequestError as error:
        return _fail(str(error), WRONG_REQUEST)
    except (JobError, OSError) as error:
        return _fail(str(error), JOB_FAILED)
    except (click.Abort, KeyboardInterrupt):
        return _fail("interrupted", SIGNALLED + signal.SIGINT)


def _run(arguments: list[str]) -> int:
    name, program = "emit", "turbogen"
    if arguments and not arguments[0].startswith("-"):
        name = arguments.pop(0)
        program += f" {name}"
    if name not in COMMANDS:
        close = get_close_matches(name, COMMANDS, n=1)
        hint = f"did you mean {close[0]!r}?" if close else f"there are {listed(COMMANDS, 'and')}"
        raise RequestError(f"there is no command {name!r}; {hint}")
    command: click.Command = import_module(f"turbogen.gen.commands.{name}").command
    status = command.main(
        arguments,
        program,
        standalone_mode=False,
        help_option_names=["-h", "--help"],
        max_content_width=100,
    )
    return status or 0


def _fail(message: str, status: int) -> int:
    with suppress(OSError):  # the terminal may have hung up
        click.echo(f"error: {message}", err=True)
    return status


@contextmanager
def _interrupting_signals() -> Iterator[list[signal.Signals]]:
    """Within it, SIGTERM and SIGHUP act like Ctrl-C, so that we clean up. Lists those that came."""
    received: list[signal.Signals] = []

    def interrupt(number: int, _frame: object) -> None:
        received.append(signal.Signals(number))
        if len(received) == 1:  # a second would cut the cleaning short
            raise KeyboardInterrupt

    with ExitStack() as handlers:
        # Only the main thread may set a handler, and nohup's choice stands.
        if threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                if signal.getsignal(number) == signal.SIG_DFL:
                    handlers.callback(signal.signal, number, signal.SIG_DFL)
                    signal.signal(number, interrupt)
        yield received
