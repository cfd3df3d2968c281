"""Thin commands. Each imports what it needs when it runs, so that `--help` is quick."""

import signal
import sys
from typing import Any

from jaxlarva.errors import InputError, RunError


class _Stopped(BaseException):
    """A signal asked the command to end."""


def _on_signals(handler: Any) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handler)


def _stop(number: int, _: Any) -> None:
    _on_signals(signal.SIG_IGN)  # Slurm and the job script each send one; stop only once.
    raise _Stopped(number)


def main() -> None:
    """Exit with 2 on a user's mistake, 1 on unfinished work, and 128 + n on signal n."""
    _on_signals(_stop)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        from jaxlarva.cli import clusters, field, papers, running, scenarios, stores  # noqa: F401  (they add their commands)
        from jaxlarva.cli.app import app

        app(prog_name="jaxlarva")
    except (InputError, RunError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except _Stopped as stopped:
        print(
            "Stopped. What was finished is kept; run the command again to go on.", file=sys.stderr
        )
        sys.exit(128 + stopped.args[0])
    finally:
        _on_signals(signal.SIG_IGN)
