"""Thin commands. Each imports what it needs when it runs, so that `--help` is quick."""

import atexit
import gc
import os
import signal
import sys
import threading
import traceback
from typing import Any

from jaxlarva.errors import InputError, RunError

_GRACE_S = 5
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


class _Stopped(BaseException):
    """A signal asked the command to end."""


def _on_signals(handler: Any) -> None:
    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):  # The last is Ctrl-Break, on Windows.
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), handler)


def _print_any_letter() -> None:
    """To a file or a pipe, Windows would write its code page, which lacks even χ and ≤."""
    in_utf_8 = sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8" if in_utf_8 else None, errors="replace")


def _collect_garbage_seldom() -> None:
    """Imports make many objects and no garbage. Searching them would slow every command."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def main() -> None:
    """Exit with 2 on a user's mistake, 1 on unfinished work, and 128 + n on signal n."""
    stop_status = 0

    def stop(number: int, frame: Any) -> None:
        nonlocal stop_status
        stop_status = 128 + number
        _on_signals(signal.SIG_IGN)  # Slurm and the job script each send one; stop only once.
        os.write(2, b"Stopped. Run the command again: a sweep goes on from its finished runs.\n")
        # Ending abruptly is safe. An exception inside the import of a C++ module would abort,
        # and elsewhere a library may swallow it or turn it into another.
        if any("importlib" in each.f_code.co_filename for each, _ in traceback.walk_stack(frame)):
            os._exit(stop_status)
        sys.unraisablehook = lambda _: None
        deadline = threading.Timer(_GRACE_S, os._exit, [stop_status])
        deadline.daemon = True
        deadline.start()
        raise _Stopped

    _print_any_letter()
    _collect_garbage_seldom()
    try:
        _on_signals(stop)
        from jaxlarva.cli import clusters, field, papers, running, scenarios, stores  # noqa: F401
        from jaxlarva.cli.app import app

        app(prog_name="jaxlarva")
    except (InputError, RunError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        print("Error: there is not enough memory. Ask for less at a time.", file=sys.stderr)
        sys.exit(1)
    finally:
        _on_signals(signal.SIG_IGN)
        if stop_status:
            os._exit(stop_status)
