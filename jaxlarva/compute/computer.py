"""Computing the runs of a sweep on one device."""

import math
import time
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from typing import Any

import jax
import numpy as np

from jaxlarva.compute.program_cache import compiled
from jaxlarva.compute.tuning import tile_for
from jaxlarva.design.batching import bytes_per_run, run_shapes
from jaxlarva.design.sweep import Columns, Group, Sweep
from jaxlarva.engine.batch import Inputs, Kernel, by_run
from jaxlarva.engine.lanes import PACKED_ROW, Layout
from jaxlarva.engine.model import Structure
from jaxlarva.engine.run import block_shape
from jaxlarva.engine.step import COSTLY_NS
from jaxlarva.scenario.to_engine import anonymous, structure_of, values_of
from jaxlarva.store.format import Arrays

_CPU_CALL_SIDE = 64
_CPU_CALL_BYTES = 8_000_000
# A batch's last tile is half idle, and on its last days that tile is most of the work.
_FEWEST_GPU_TILES = 16
_FEWEST_TILE_ROWS = 64
_GPU_BYTES_PER_LANE = 40  # a first guess, on the low side: the compiled program has the last word
_GPU_BYTES_IF_UNKNOWN = 4_000_000_000
_USABLE_SHARE = 0.8
_MOST_GPU_LANES = 1 << 30  # They are numbered in 32 bits.


class _TooLarge(Exception):
    """Its argument is the number of runs that would fit."""


class Computer:
    """One device's programs for a sweep: one for each structure, whatever the number of points.

    With `side_by_side` (points and replicates of a batch) runs are packed together, as a GPU
    needs, in tiles of at most `tile` lanes.
    """

    def __init__(
        self,
        sweep: Sweep,
        device: Any,
        side_by_side: tuple[int, int] | None = None,
        compact: bool = True,
        tile: int | None = None,
    ) -> None:
        self.sweep, self.device, self.compact = sweep, device, compact
        self.side_by_side = side_by_side is not None
        self._tile = (tile or tile_for(device)) if side_by_side else 0
        self._scenarios = []
        for group in sweep.groups:
            scenario, renamed = anonymous(group.scenario)
            larvae = 1 if sweep.request.expected_larvae else sweep.max_larvae
            structure = structure_of(scenario, sweep.max_days, larvae)
            self._scenarios.append((structure, values_of(scenario), renamed))
        self.shape = self._fitting(side_by_side) if side_by_side else self._cpu_shape()
        self.programs: dict[Any, Callable[..., Any]] = {}
        self._on_device: tuple[int, Any] = -1, None
        self.spent: dict[str, float] = defaultdict(float)

    def _cpu_shape(self) -> tuple[int, int]:
        """The same for most sweeps, so that they share a cached program."""
        runs = _CPU_CALL_BYTES / bytes_per_run(self.sweep)
        return _at_most((_CPU_CALL_SIDE, _CPU_CALL_SIDE), runs)

    @property
    def _usable_bytes(self) -> float:
        limit = (self.device.memory_stats() or {}).get("bytes_limit", _GPU_BYTES_IF_UNKNOWN)
        return _USABLE_SHARE * limit

    def _lanes(self, structure: Structure) -> int:
        return block_shape(structure, self.sweep.request, Layout(self._tile, packed=True))[1]

    def _fitting(self, shape: tuple[int, int]) -> tuple[int, int]:
        lanes = max(self._lanes(structure) for structure, *_ in self._scenarios)
        bytes_each = lanes * _GPU_BYTES_PER_LANE + bytes_per_run(self.sweep)
        return _at_most(shape, min(self._usable_bytes / bytes_each, _MOST_GPU_LANES / lanes))

    def _check_memory(self, program: Any) -> None:
        """Size the batch from what its compiled program needs, before any of that is taken."""
        needs = program.memory_analysis() if self.side_by_side and self.shape != (1, 1) else None
        if needs is None:
            return
        by_run = needs.temp_size_in_bytes + needs.output_size_in_bytes
        room = self._usable_bytes - needs.argument_size_in_bytes
        if by_run > room:
            raise _TooLarge(math.prod(self.shape) * room / by_run)

    def compute(
        self,
        columns: Columns,
        points: range | np.ndarray,
        replicates: range,
        on_runs: Callable[[int], None] = lambda _: None,
    ) -> Arrays:
        """Every output of these runs, as [point, replicate, ...]. `columns` are their points."""
        size, shapes = (len(points), len(replicates)), run_shapes(self.sweep).items()
        found = cache(lambda: {k: np.full(size + each, np.nan, np.float32) for k, each in shapes})
        numbers = np.asarray(points)
        for index, group in enumerate(self.sweep.groups):
            rows = np.flatnonzero(group.holds(columns, len(points)))
            waiting = [(rows, replicates)] if len(rows) and len(replicates) else []
            while waiting:
                rows, some = waiting.pop()
                most_points, most_replicates = self.shape
                if len(rows) > most_points:
                    waiting += [(rows[most_points:], some), (rows[:most_points], some)]
                elif len(some) > most_replicates:
                    waiting += [(rows, some[most_replicates:]), (rows, some[:most_replicates])]
                else:
                    try:
                        outputs = self._call(
                            index, group.varied(columns, rows), numbers[rows], some
                        )
                    # After a program's first call, jaxlib may raise a ValueError instead.
                    except (_TooLarge, jax.errors.JaxRuntimeError, ValueError) as error:
                        self.shape = _smaller(self.shape, error)
                        waiting.append((rows, some))
                        continue
                    on_runs(len(rows) * len(some))
                    if self.side_by_side and (len(rows), len(some)) == size:
                        return outputs  # Views of what the device gave, so nothing is copied.
                    first = some.start - replicates.start
                    for name, values in outputs.items():
                        found()[name][rows, first : first + len(some)] = values
        return found()

    def _tuning(self, structure: Structure) -> tuple[Layout, float]:
        """The tile, and the days of a lane that it costs to compact it. Measured on a CPU."""
        if self.side_by_side:
            rows = math.prod(self.shape) * self._lanes(structure) // PACKED_ROW
            tile = PACKED_ROW * max(-(-rows // _FEWEST_GPU_TILES), _FEWEST_TILE_ROWS)
            return Layout(min(tile, self._tile), packed=True), 0
        expected_larvae, growth = self.sweep.request.expected_larvae, structure.growth
        tile, compaction_days = 256, 1.8
        if growth.NS_PER_LARVA_DAY >= COSTLY_NS:
            tile, compaction_days = (128, 0.25) if growth.DRAWS_DAILY else (256, 0.4)
        # Of a few hundred larvae that can die outright, only some tens are left.
        return Layout(32 if expected_larvae and growth.CAUSES else tile), compaction_days

    def prepare(
        self, index: int, varied: Columns, point_numbers: np.ndarray, replicates: range
    ) -> tuple[Kernel, Inputs]:
        """The kernel and the numbers for one call on the group at `index`."""
        sweep, (structure, values, renamed) = self.sweep, self._scenarios[index]
        paths = tuple(path for path, value in values.items() if not value.ndim)
        count = len(point_numbers)
        padding = np.minimum(np.arange(self.shape[0]), count - 1)
        scalars = np.tile(np.array([values[path] for path in paths]), (self.shape[0], 1))
        for path, column in varied.items():
            scalars[:, paths.index(renamed(path))] = column[padding]
        layout, compaction_days = self._tuning(structure)
        shared = sweep.common_random_numbers
        return Kernel(structure, sweep.request, layout, paths, *self.shape), Inputs(
            scalars=scalars,
            tables={path: value for path, value in values.items() if value.ndim},
            point_numbers=np.where(shared, -1, point_numbers[padding]).astype(np.int32),
            seed=np.array([0, sweep.seed], np.uint32),
            first_replicate=np.int32(replicates.start),
            points=np.int32(count),
            replicates=np.int32(len(replicates)),
            compaction_days=np.float32(compaction_days if self.compact else np.inf),
        )

    def _call(
        self, index: int, varied: Columns, point_numbers: np.ndarray, replicates: range
    ) -> Arrays:
        group = self.sweep.groups[index]
        kernel, inputs = self.prepare(index, varied, point_numbers, replicates)
        key = kernel, tuple(table.shape for table in inputs.tables.values())
        if self._on_device[0] != index:  # Tracks are large, so tables are sent once for a group.
            self._on_device = index, jax.device_put(inputs.tables, self.device)
        inputs = inputs._replace(tables=self._on_device[1])
        started = time.perf_counter()
        if key not in self.programs:
            program = compiled(kernel, inputs, self.device, bool(group.scenario.own_laws))
            self._check_memory(program)
            self.programs[key] = program
        ready = time.perf_counter()
        result = np.asarray(self.programs[key](inputs))
        self.spent["compile_s"] += ready - started
        self.spent["compute_s"] += time.perf_counter() - ready
        shapes = run_shapes(self.sweep, len(kernel.structure.causes))
        outputs = by_run(kernel, result, len(point_numbers), len(replicates), shapes)
        self.spent["lane_days"] += float(outputs.pop("lane_days").sum(dtype=float))
        return self._with_all_causes(group, outputs) if len(self.sweep.groups) > 1 else outputs

    def _with_all_causes(self, group: Group, outputs: Arrays) -> Arrays:
        """Put a group's causes of death in their places among those of the whole sweep."""
        own = [*group.scenario.predators, *group.scenario.other_causes]
        place = np.array([own.index(cause) if cause in own else -1 for cause in self.sweep.causes])
        for name, variable in self.sweep.request.variables.items():
            if "cause" in variable.dimensions:
                axis = 2 + variable.dimensions.index("cause")
                nobody = 0 * outputs[name].take([0], axis)  # NaN where the run has no values
                outputs[name] = np.concatenate([outputs[name], nobody], axis).take(place, axis)
        if "larva_cause" in outputs:
            positions = np.array([*map(self.sweep.causes.index, own), np.nan], np.float32)
            outputs["larva_cause"] = positions[
                np.nan_to_num(outputs["larva_cause"], nan=-1).astype(int)
            ]
        return outputs


def _smaller(shape: tuple[int, int], error: Exception) -> tuple[int, int]:
    """A shape to try after `error`, if that was for want of memory."""
    if isinstance(error, _TooLarge):
        return _at_most(shape, error.args[0])
    if "RESOURCE_EXHAUSTED" not in str(error) or shape == (1, 1):
        raise error
    return _halved(shape)


def _at_most(shape: tuple[int, int], runs: float) -> tuple[int, int]:
    while shape != (1, 1) and math.prod(shape) > runs:
        shape = _halved(shape)
    return shape


def _halved(shape: tuple[int, int]) -> tuple[int, int]:
    points, replicates = shape
    return (-(-points // 2), replicates) if points >= replicates else (points, -(-replicates // 2))
