"""Sweeps over individual-based models of larval fish survival.

The names here are the whole public interface; the subpackages are private. Each is imported when
first used, so that `import jaxlarva` is quick and starts no JAX backend.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jaxlarva._api import (
        analyze,
        check,
        export,
        figure,
        open_store,
        replay,
        reproduce_papers,
        run,
        status,
        submit,
        write_report,
    )
    from jaxlarva._field import fit, power, project, solve
    from jaxlarva._simulate import Parameters, curves, load_scenario, simulate
    from jaxlarva.biology.parameter import Parameter
    from jaxlarva.errors import InputError, RunError

__all__ = [
    "InputError",
    "Parameter",
    "Parameters",
    "RunError",
    "analyze",
    "check",
    "curves",
    "export",
    "figure",
    "fit",
    "load_scenario",
    "open_store",
    "power",
    "project",
    "replay",
    "reproduce_papers",
    "run",
    "simulate",
    "solve",
    "status",
    "submit",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name in __all__:
        for home in ("errors", "biology.parameter", "_api", "_field", "_simulate"):
            if found := getattr(import_module(f"{__name__}.{home}"), name, None):
                return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
