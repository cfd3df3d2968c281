"""From a sweep file to a checked sweep and its design."""

import itertools
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from jaxlarva.design import kinds, precision, unused_keys
from jaxlarva.design.axes import Axes
from jaxlarva.design.inputs import Inputs
from jaxlarva.design.points import Design, Listed, Resolved, pieces
from jaxlarva.design.sampling import points_in_a_sample, sample_for
from jaxlarva.design.source import Source
from jaxlarva.design.sweep import Axis, Group, Sweep
from jaxlarva.design.sweep_file import Range
from jaxlarva.errors import InputError
from jaxlarva.scenario.completion import finish
from jaxlarva.scenario.kill_rules import past_the_peak
from jaxlarva.scenario.layered_entries import Draft
from jaxlarva.scenario.layers import refuse
from jaxlarva.scenario.notes import notes_on
from jaxlarva.scenario.own_laws import Unsendable
from jaxlarva.scenario.range_checks import check_each_number, check_numbers
from jaxlarva.scenario.requirements import unsaved
from jaxlarva.scenario.values import Number, value_at

MAX_GROUPS = 200


def resolve(given: str | Path | Mapping[str, Any], folder: Path = Path()) -> Resolved:
    """Read and check a sweep: a path, a built-in name, or a sweep file's keys as a mapping."""
    source = Source.read(given, folder)
    file, where, notes = source.file, source.where, list[str]()
    kinds.check_keys(file.design, where)
    replicates, keys = precision.replicates_of(file, where), file.design.as_stored()
    ranges, from_file, from_draws = source.varied(notes)
    notes += unused_keys.notes(file, ranges, where)
    listed = kinds.build(file.design, ranges, from_file, replicates, where)
    choices, drafts = zip(*_drafts(source, ranges, listed, notes), strict=True)
    scenarios = [finish(draft) for draft in drafts]
    stand_ins = {*_absolute(source, ranges)} - {*choices[0]}
    for scenario, draft in zip(scenarios, drafts, strict=True):
        check_each_number(scenario, draft.origins, skip=stand_ins)
        refuse(law.problem for law in scenario.own_laws.values() if isinstance(law, Unsendable))
        refuse(f"{where}: {why}" for word, why in unsaved(scenario).items() if word in file.save)
    is_sampled = file.design.kind in kinds.SAMPLED
    axes = Axes(where, ranges, listed, is_sampled, choices[0], drafts, scenarios)
    notes += axes.notes
    groups = [
        Group(choices=chosen, scenario=scenario, targets=own)
        for chosen, scenario, own in zip(choices, scenarios, axes.targets, strict=True)
    ]
    design: Design = axes.design
    points = most_points = axes.design.points
    if is_sampled:
        inputs, paths = Inputs.given(axes.axes, ranges, keys, where), list(ranges)
        notes += inputs.notes_on_constraints(where)
        largest = keys
        if file.design.precision:  # All that it may grow to is checked now, not after hours.
            keys["samples"] = precision.first_samples(keys, paths, replicates, where)
            largest = keys | {"samples": precision.most_samples(keys, paths, replicates)}
        design = sample = sample_for(largest, inputs, file.seed, replicates, where)
        points, most_points = keys["samples"] * points_in_a_sample(keys, paths), sample.points
    try:
        max_days, max_larvae = _check_points(groups, drafts, design, most_points, where, notes)
    except InputError as error:
        hint = _on_constraints(str(error), axes.axes) if file.design.kind in kinds.TIED else ""
        raise InputError(f"{error}{hint}") from None
    tracks = max((each.tracks.count for each in scenarios if each.tracks), default=0)
    file = file.with_larvae_for(tracks)
    larvae = file.expected_larvae if file.mode == "expected" else max_larvae
    if larvae < tracks:
        key = "expected_larvae" if file.mode == "expected" else "cohort.size"
        notes.append(
            f"A run's {larvae:,} larvae sample only some of the {tracks:,} tracks, afresh in each "
            f"replicate. To use them all, raise {key}."
        )
    sweep = Sweep(
        name=where,
        description=file.description,
        seed=file.seed,
        replicates=replicates,
        common_random_numbers=file.common_random_numbers,
        request=file.request(where, max_days),
        design=keys,
        vary={
            path: each.model_dump(exclude_defaults=True, exclude={"values"})
            for path, each in ranges.items()
        },
        points=points,
        axes=axes.axes,
        groups=groups,
        from_draws=from_draws,
        axes_are_described=True,
        max_days=max_days,
        max_larvae=max_larvae,
        notes=tuple(dict.fromkeys(notes)),
    )
    return Resolved(sweep, design, sweep.notes)


def _on_constraints(problem: str, axes: Sequence[Axis]) -> str:
    """If `problem` is that two varied numbers are in the wrong order, how to keep the right one."""
    shown = (
        re.search(rf"\s({re.escape(a.path)}) = (-?[\d,.]*\d(e[+-]\d+)?)", problem) for a in axes
    )
    values = sorted((float(each[2].replace(",", "")), each[1]) for each in shown if each)
    if len(values) != 2 or not re.search(" is (after|before|above|below) ", problem):
        return ""
    (_, smaller), (_, larger) = values
    return f' To draw only valid points, add to [design]: constraints = ["{larger} <= {smaller}"]'


def _absolute(source: Source, ranges: Mapping[str, Range]) -> list[str]:
    """The varied paths that have no use for the scenario's own value."""
    uses_nominal = source.file.design.kind == "one_at_a_time"
    return [path for path, each in ranges.items() if not (each.relative or uses_nominal)]


def _drafts(
    source: Source, ranges: Mapping[str, Range], design: Listed, notes: list[str]
) -> list[tuple[dict[str, Any], Draft]]:
    """For each combination of static choices in the design: those choices, and its scenario."""
    static = [path for path, values in design.columns.items() if kinds.is_static(path, values)]
    combinations = list(itertools.islice(design.combinations(static), 100 * MAX_GROUPS))
    if len(combinations) > MAX_GROUPS:
        count = f"{len(combinations):,}" + " or more" * (len(combinations) == 100 * MAX_GROUPS)
        raise InputError(
            f"{source.where}: {', '.join(static)} make {count} different models, "
            f"each with a compilation of its own; the limit is {MAX_GROUPS}."
        )
    # One value stands in for each axis, so that the scenario takes its final shape.
    absolute = [path for path in _absolute(source, ranges) if path not in static]
    stand_ins = {path: float(design.columns[path][0]) for path in absolute}
    drafts, unknown = [], []
    for choices in combinations:
        draft, missing = source.draft(choices | stand_ins)
        before = source.draft(choices)[0].entries if stand_ins else {}
        for path in stand_ins:
            usual = value_at(before, draft.full_path(path))
            if usual and usual.path == draft.full_path(path) and not isinstance(usual, Number):
                notes.append(
                    f"Varying {path} replaces its distribution or series by one value. "
                    "To scale it instead, add relative = true."
                )
        drafts.append((choices, draft))
        unknown.append(missing)
    for path, message in itertools.chain.from_iterable(each.items() for each in unknown):
        without = [draft.name for (_, draft), m in zip(drafts, unknown, strict=True) if path in m]
        if len(without) == len(drafts):
            raise InputError(message)
        notes.append(f"{path} has no effect in {len(without)} of the {len(drafts)} models.")
    return drafts


def _check_points(
    groups: list[Group],
    drafts: Sequence[Draft],
    design: Design,
    points: int,
    where: str,
    notes: list[str],
) -> tuple[int, int]:
    """Check every point. Returns the most days and the most larvae of any."""
    most = {"days": 1, "cohort.size": 1}
    peaked: dict[str, int] = {}
    on_scenarios: dict[str, str] = {}
    for numbers, columns in pieces(design, points):
        for group, draft in zip(groups, drafts, strict=True):
            rows = group.holds(columns, len(numbers))
            if not rows.any():
                continue
            varied = group.varied(columns, rows)
            origins = draft.origins | dict.fromkeys(varied, where)
            check_numbers(group.scenario, origins, varied, numbers[rows])
            on_scenarios |= notes_on(group.scenario, varied)
            for path in most:
                most[path] = max(most[path], int(np.max((group.scenario.entries | varied)[path])))
            for name, past in past_the_peak(group.scenario, varied).items():
                peaked[name] = peaked.get(name, 0) + int(np.broadcast_to(past, rows.sum()).sum())
    notes += on_scenarios.values()
    notes += [
        f'At {count:,} of {points:,} points, "{name}" is past the peak of the '
        "last_encounter rule (1.5 meetings a day), where more predators eat fewer larvae. "
        f'For the usual rule, set "predators.{name}.kill.law" = "poisson".'
        for name, count in peaked.items()
        if count
    ]
    return most["days"], most["cohort.size"]
