"""Sweeps over individual-based models of larval fish survival.

The names here are the whole public interface; the subpackages are private. Each is imported when
first used, so that `import jaxlarva` is quick and starts no JAX backend.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jaxlarva._api import check, export, open_store, replay, run, status
    from jaxlarva._simulate import Parameters, curves, load_scenario, simulate
    from jaxlarva.biology.parameter import Parameter
    from jaxlarva.errors import InputError, RunError

__all__ = [
    "InputError",
    "Parameter",
    "Parameters",
    "RunError",
    "check",
    "curves",
    "export",
    "load_scenario",
    "open_store",
    "replay",
    "run",
    "simulate",
    "status",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name in __all__:
        for home in ("errors", "biology.parameter", "_api", "_simulate"):
            if found := getattr(import_module(f"{__name__}.{home}"), name, None):
                return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
