"""The command line: its entry point and exit codes. Nothing heavy is imported before a command needs it."""

import contextlib
import gc
import io
import os
import signal
import sys

from almflow.flows.cli.arguments import parser
from almflow.flows.steps.failures import USER_ERRORS, describe, speaks_for_itself


def main(argv: list[str] | None = None) -> int:
    """Run a command. The exit code is 0 when it is done, 2 for bad input or configuration, and 1 for anything else."""
    if argv is None:
        _own_the_process()
        gc.set_threshold(100_000)  # Imports make many objects and no garbage, and the tables are not Python objects.
    try:
        arguments = parser().parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    code = 0
    try:
        from almflow.flows.cli import commands

        code = getattr(commands, arguments.command)(arguments) or 0
        sys.stdout.flush()
    except USER_ERRORS as error:
        from almflow.flows.cli.formats import printable

        _tell("\n".join(map(printable, f"almflow: {error}".split("\n"))))
        return 2
    except BrokenPipeError:
        # The reader has what it wanted, as with `| head`. Python would complain when it flushes at exit.
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (Exception, KeyboardInterrupt) as error:
        if not speaks_for_itself(error):
            import traceback

            _tell(traceback.format_exc())
        _tell(f"almflow: {describe(error)}")
        return 1
    return code


def _own_the_process() -> None:
    """Use UTF-8 in any locale. Let Ctrl-C and SIGTERM end a run in good order, and a second one at once."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    if isinstance(sys.stdin, io.TextIOWrapper):
        sys.stdin.reconfigure(encoding="utf-8-sig")
    stops = [number for number in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(number) != signal.SIG_IGN]

    def stop(*_: object) -> None:
        for number in stops:
            signal.signal(number, signal.SIG_DFL)
        raise KeyboardInterrupt

    for number in stops:
        signal.signal(number, stop)


def _tell(message: str) -> None:
    with contextlib.suppress(OSError):
        print(message, file=sys.stderr)
