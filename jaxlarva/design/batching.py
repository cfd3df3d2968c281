"""How a sweep is cut into batches, and what it will cost."""

import math
from typing import NamedTuple

from jaxlarva.design.sweep import Sweep

DESIGN_CHUNK = 1 << 20

_USUAL_BATCHES = 256
_MIN_BATCH_S, _MAX_BATCH_S = 0.5, 300.0
# In a shorter batch, writing takes some percent of the time, and few points share a hatching.
_THRIFTY_BATCH_S, _ENOUGH_BATCHES = 1.5, 64
_MAX_BATCH_BYTES = 48_000_000
_GPU_BATCH_MULTIPLE = 32
_GPUS_OF_A_NODE = 8  # A store keeps its batches, and may be finished on more GPUs than it began on.
_LARVAE_THAT_FILL_A_GPU = 4_000_000  # An A100 runs 221,000 threads at once, and most larvae die.
_LARVAE_WORTH_A_SPLIT = 10_000_000  # With fewer, launches would cost more than the split saves.
_WORKER_BASE_BYTES = 600_000_000


class Batch(NamedTuple):
    """A rectangle of runs with one chunk in every array. `name` is that chunk's position."""

    name: str
    points: range
    replicates: range

    @property
    def runs(self) -> int:
        """Its size."""
        return len(self.points) * len(self.replicates)


def dimension_sizes(sweep: Sweep) -> dict[str, int]:
    """The length of every dimension that a store can have."""
    return {
        "point": sweep.points,
        "replicate": sweep.replicates,
        "day": sweep.max_days,
        "cause": len(sweep.causes),
        "length_day": len(sweep.request.length_days),
        "length_mm": sweep.request.length_bins,
        "growth_mm_per_day": sweep.request.growth_bins,
        "larva": sweep.max_larvae,
        "track": sweep.request.tracks,
    }


def run_shapes(sweep: Sweep, causes: int | None = None) -> dict[str, tuple[int, ...]]:
    """The shape of each output of one run, with all the sweep's causes or with `causes`."""
    sizes = dimension_sizes(sweep) | ({"cause": causes} if causes else {})
    return {
        name: tuple(sizes[dimension] for dimension in variable.dimensions)
        for name, variable in sweep.request.variables.items()
    }


def bytes_per_run(sweep: Sweep) -> int:
    """Before compression."""
    return 4 * sum(math.prod(shape) for shape in run_shapes(sweep).values())


def store_bytes(sweep: Sweep) -> int:
    """The size of the store before compression."""
    return sweep.runs * bytes_per_run(sweep) + 8 * sweep.points * (len(sweep.axes) + 1)


def worker_bytes(sweep: Sweep, batch_runs: int) -> int:
    """About the most memory that a CPU worker takes: JAX, and three copies of a batch."""
    return _WORKER_BASE_BYTES + 3 * batch_runs * bytes_per_run(sweep)


def core_seconds(sweep: Sweep) -> float:
    """A rough cost, only for sizing batches. How soon larvae die changes it several times over."""
    day_ns = max(group.scenario.process.NS_PER_LARVA_DAY for group in sweep.groups)
    larvae = 3 * (sweep.request.expected_larvae or 0) or sweep.max_larvae
    return sweep.runs * (2e-5 + larvae * sweep.max_days * day_ns / 1e9)


def batch_shape(sweep: Sweep, gpus: int = 0) -> tuple[int, int]:
    """Points and replicates in a batch, for CPUs or for so many `gpus`.

    Batches are few, for file quotas; long enough that writing is cheap; and short enough that
    an interruption loses little. Replicates come first, as they share their point's set-up.
    """
    seconds_each = core_seconds(sweep) / sweep.runs / (_GPU_BATCH_MULTIPLE if gpus else 1)
    runs = max(sweep.runs / _USUAL_BATCHES, _MIN_BATCH_S / seconds_each)
    if not gpus:
        runs = max(runs, min(sweep.runs / _ENOUGH_BATCHES, _THRIFTY_BATCH_S / seconds_each))
    runs = max(
        1, int(min(runs, _MAX_BATCH_S / seconds_each, _MAX_BATCH_BYTES / bytes_per_run(sweep)))
    )
    if gpus:
        return _shared_among(max(gpus, _GPUS_OF_A_NODE), sweep, runs)
    replicates = _even_part(sweep.replicates, runs)
    return _even_part(sweep.points, -(-runs // replicates)), replicates


def _shared_among(gpus: int, sweep: Sweep, most_runs: int) -> tuple[int, int]:
    """As many batches for each GPU, and two if they are large: one is written as one runs."""
    larvae = sweep.runs * (sweep.request.expected_larvae or sweep.max_larvae)
    each = 2 if larvae >= 2 * gpus * _LARVAE_WORTH_A_SPLIT else 1
    count = max(-(-sweep.runs // most_runs), min(each * gpus, larvae // _LARVAE_THAT_FILL_A_GPU))
    if count > gpus:
        count += -count % gpus
    replicates = _even_part(sweep.replicates, -(-sweep.runs // count))
    rows = -(-count // -(-sweep.replicates // replicates))
    return -(-sweep.points // rows), replicates


def _even_part(whole: int, most: int) -> int:
    return -(-whole // -(-whole // most))
