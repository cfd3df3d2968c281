"""Does an accelerator give the CPU's answers, and how much faster?"""

import os
import platform
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import distributions
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxlarva.errors import RunError
from jaxlarva.launch import device_timing, runner
from jaxlarva.launch.hardware import Hardware
from jaxlarva.launch.local import Pool
from jaxlarva.launch.progress import plain_console
from jaxlarva.store import reader
from jaxlarva.store.format import Arrays

STANDARD_ERRORS = 5.0
FILE_START = b'{\n "jaxlarva_check_gpu"'
_PACKAGES = ("jax", "nvidia", "numpy")
_SETTINGS = ("XLA_FLAGS", "XLA_PYTHON_CLIENT_MEM_FRACTION", "XLA_PYTHON_CLIENT_PREALLOCATE")
_COMPARED = ("survival", "deaths", "survivor_length_mm", "alive", "non_finite")
_VARIED = {
    "letcher1996": {"prey.level": [0.1, 0.5, 0.7, 0.9], "predators.fish.size_mm": [40, 50]},
    "cowan1996/combined": {
        "growth.mm_per_day.mean": [0.3, 0.5],
        "predators.fish.per_m3": [0, 0.05],
    },
    "fulford2006/alewife": {"growth.fraction_per_day.mean": [0.02, 0.04]},
}


class Comparison(NamedTuple):
    """One sweep on both kinds of hardware. Rates leave out start-up and compilation."""

    name: str
    worst_standard_errors: float
    identical_share: float
    cpu_runs_per_s: float
    device_runs_per_s: float

    @property
    def agrees(self) -> bool:
        """Whether every mean is within its statistical tolerance."""
        return self.worst_standard_errors <= STANDARD_ERRORS

    def describe(self) -> str:
        """In one line."""
        return (
            f"{self.name}: {'agrees' if self.agrees else 'DISAGREES'} (largest gap "
            f"{self.worst_standard_errors:.1f} standard errors; {self.identical_share:.0%} of runs "
            f"identical). {self.device_runs_per_s:,.0f} runs/s, against {self.cpu_runs_per_s:,.0f} "
            "on the CPU."
        )


def standard_sweeps(replicates: int) -> dict[str, dict[str, Any]]:
    """Between them they use feeding, few captures, several predators and spread hatching."""
    return {
        f"{scenario}, {mode}": {
            "scenario": scenario,
            "mode": mode,
            "replicates": replicates,
            "save": ["daily"],
            "vary": vary,
        }
        for scenario, vary in _VARIED.items()
        for mode in ("individual", "expected")
    }


def worst_gap(first: Arrays, second: Arrays) -> float:
    """The largest difference between two sets of means over replicates, in standard errors."""
    gaps = []
    for name in first:
        one, other = (np.nan_to_num(each[name].astype(float)) for each in (first, second))
        error = np.sqrt((one.var(1, ddof=1) + other.var(1, ddof=1)) / one.shape[1])
        # An output with no spread may still differ by rounding.
        gaps.append(
            np.max(abs(one.mean(1) - other.mean(1)) / (error + 1e-5 * abs(one.mean(1)) + 1e-9))
        )
    return float(max(gaps))


def compare(
    sweeps: Mapping[str, Mapping[str, Any]], cpu: Pool, device: Pool
) -> Iterator[Comparison]:
    """Run each sweep on both pools, with the same seed."""
    for name, sweep in sweeps.items():
        resolved, arrays, rates = runner.load(sweep), [], []
        for pool in (cpu, device):
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
                outcome = runner.run(
                    resolved, Path(folder) / "store", pool, plain_console(quiet=True)
                )
                arrays.append(reader.read(outcome.store, _COMPARED))
            rates.append(
                resolved.sweep.runs / max(each.get("compute_s", 0) for each in outcome.spent)
            )
        same = np.isclose(arrays[0]["deaths"], arrays[1]["deaths"], rtol=1e-5).all(-1).mean()
        yield Comparison(name, worst_gap(*arrays), float(same), rates[0], rates[1])


def _versions() -> dict[str, str]:
    names = {each.name: each.version for each in distributions() if each.name}
    ours = {name: names[name] for name in sorted(names) if name.lower().startswith(_PACKAGES)}
    return {"python": platform.python_version(), "system": platform.platform()} | ours


def check(
    gpu: Hardware, cpu: Hardware, replicates: int, say: Callable[[str], None]
) -> dict[str, Any]:
    """All that a GPU's owner can tell us. A step that fails is recorded, and the next is tried."""
    found: dict[str, Any] = {"jaxlarva_check_gpu": 1, "versions": _versions()}
    found |= {"gpu": gpu.description, "cpu": cpu.description, "agreement": [], "failures": []}
    found["settings"] = {name: os.environ[name] for name in _SETTINGS if name in os.environ}

    @contextmanager
    def recorded() -> Iterator[None]:
        try:
            yield
        except RunError as error:
            found["failures"].append(str(error))
            say(f"FAILED. {error}")

    with recorded(), Pool(cpu) as on_cpu, Pool(gpu) as on_gpu:
        for each in compare(standard_sweeps(replicates), on_cpu, on_gpu):
            found["agreement"].append(each._asdict() | {"agrees": each.agrees})
            say(each.describe())
    say("Timing the benchmark workloads with each size of tile.")
    with recorded():  # The workers have ended, and given back the GPU's memory.
        found |= device_timing.tune(gpu, device_timing.WORKLOADS)
        say("\n".join(device_timing.describe(found)))
    found["passed"] = not found["failures"] and all(each["agrees"] for each in found["agreement"])
    return found
