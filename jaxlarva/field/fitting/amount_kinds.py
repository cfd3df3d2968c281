"""Reading the observations that are amounts: survival, abundance and a yearly index."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jaxlarva.engine.outputs import Request
from jaxlarva.errors import InputError, suggestion
from jaxlarva.field.catches import hauls_of, is_age
from jaxlarva.field.fitting.amount_rows import (
    Rows,
    as_estimates,
    cv_of,
    log_sd,
    read_estimates,
    rows_add_up,
)
from jaxlarva.field.fitting.amounts import Amounts, Census, LogNormal, fates_of
from jaxlarva.field.fitting.fit_file import Abundance, Recruitment, Survival
from jaxlarva.field.fitting.observation import Needs, Runs
from jaxlarva.field.fitting.sample_kinds import needs_of_gear, whole_ages
from jaxlarva.field.fitting.setting import Setting
from jaxlarva.reading.quantity import ALIVE, Quantity


def survival(given: Survival, setting: Setting) -> Amounts:
    """The share of the cohort that is alive on a day, recruits included."""
    at = setting.days_of_run([given.on_day or setting.last_day], setting.where)

    def share(runs: Runs) -> np.ndarray:
        if at[0] == setting.last_day:
            return runs.outputs["survival"]
        living = (runs.outputs[name] for name in ("alive", "recruited") if name in runs.outputs)
        return sum(living, np.zeros(1))[:, 0, at - 1] / runs.cohort_size

    needs, keys = Needs(stops_at_recruitment=True), given.model_fields_set - {"on_day"}
    fields: dict[str, Any] = {"title": "Survival", "needs": needs, "at": at, "amount": share}
    if keys == {"survivors", "of"} and (given.survivors or 0) <= (given.of or 0):
        seen = np.array([given.survivors])
        return Census(
            description=f"{given.survivors:,g} survivors of {given.of:,} on day {at[0]}",
            values=fates_of(seen, given.of or 0),
            seen=seen,
            labels=("Day", "Larvae alive"),
            **fields,
        )
    if keys == {"value", "cv"}:
        seen = np.array([given.value])
        return LogNormal(
            description=f"a survival of {given.value:g} on day {at[0]}, with a CV of {given.cv:g}",
            values=np.log(seen),
            seen=seen,
            log_sd=log_sd(given.cv),
            labels=("Day", "Survival"),
            **fields,
        )
    raise InputError(
        f"{setting.where}: survival needs `survivors` and a larger `of`, or `value` and `cv`."
    )


def _census(rows: Rows, name: str, setting: Setting, fields: dict[str, Any]) -> Census:
    order, size = np.argsort(rows.at), float(setting.entries["cohort.size"])
    days, seen = rows.at[order], rows.values[order]
    if not setting.hatch_together or (fates_of(seen, size) < 0).any():
        raise InputError(
            f"{name} is not a census: one falling count a day, of cohort.size = {size:g} larvae "
            "that hatch on day 1. For survey estimates, give their `cv`, or relative = true."
        )
    fields["description"] = f"a census of {size:,.0f} larvae on {len(days)} days"
    return Census(
        at=days,
        values=fates_of(seen, size),
        seen=seen,
        amount=lambda runs: runs.outputs["alive"][:, 0, days - 1] / size,
        **fields,
    )


def _empty_ages(rows: Rows) -> np.ndarray:
    step = np.gcd.reduce(np.diff(np.unique(rows.at))) or 1
    return np.setdiff1d(np.arange(rows.at.min(), rows.at.max(), step), rows.at)


def _with_empty_ages(rows: Rows, name: str, notes: list[str]) -> Rows:
    """Where absent rows are zeros, so is an age that no station caught.

    The last age is then in the table only because something was caught. That says nothing of the
    ages before it, so they alone give an unbiased slope. With it, 200 larvae give 9% too little.
    """
    empty, is_last = _empty_ages(rows), rows.at == rows.at.max()
    if rows.values.all() and is_last.sum() == 1 and len(np.unique(rows.at)) > 3:
        notes.append(
            f"{name}: the lone catch at age {rows.at.max()} only marks where the ages end. With no "
            "zeros beyond it, to count it would make mortality too low."
        )
        rows = Rows(*_only(rows, ~is_last))
    at, values = np.append(rows.at, empty), np.append(rows.values, 0.0 * empty)
    cv, hauls = (x if x is None else np.append(x, np.full(len(empty), x[0])) for x in rows[2:])
    return Rows(at, values, cv, hauls)


def _on_empty_ages(rows: Rows, name: str) -> list[str]:
    empty = _empty_ages(rows)
    note = (
        f"{name} has no zeros, and no row for {len(empty)} of the ages in its span. If nothing was "
        "caught at those, mortality comes out too low, by up to half: give "
        'same_day = "sum" to count them as 0. If they were not sampled, give "mean".'
    )
    return [note] if len(empty) and rows.values.all() else []


def _only(rows: Sequence[np.ndarray | None], kept: np.ndarray) -> list[Any]:
    return [each if each is None else each[kept] for each in rows]


def abundance(given: Abundance, setting: Setting) -> Amounts:
    """Numbers by day; or by age, which makes them a catch curve."""
    table, gear = read_estimates(given, ALIVE, given.age, setting), setting.gear(given.selectivity)
    by_age = bool(given.age) or is_age(given.day)
    hauls = hauls_of(table.name, table.labels, None if by_age else table.days)
    columns = table.values, cv_of(given, table), hauls
    if given.age:
        kept, ages = whole_ages(table.numbers[given.age], table.name, setting)
        rows = Rows(ages, *_only(columns, kept))
    else:
        rows = Rows(setting.days_of_run(np.floor(table.days), table.name), *columns)
    is_summed = rows_add_up(given, table, rows, by_age, setting.notes)
    if by_age and is_summed:
        rows = _with_empty_ages(rows, table.name, setting.notes)
    gaps = _on_empty_ages(rows, table.name) if by_age and not given.same_day else []
    by_age &= not setting.hatch_together

    def amount_at(at: np.ndarray) -> Callable[[Runs], np.ndarray]:
        if by_age:
            return lambda runs: runs.cohort_size * runs.caught_per_hatched(at, gear)
        if gear:
            return lambda runs: runs.caught(at, gear).sum(2, float)
        return lambda runs: runs.outputs["alive"][:, 0, at - 1]

    days = tuple(np.unique(rows.at).tolist()) if by_age or gear else ()
    by = "age" if given.age or is_age(given.day) else "day"
    fields: dict[str, Any] = {
        "title": "Abundance",
        "description": f"abundance by {by}" + (f", with {gear.describe()}" if gear else ""),
        "needs": needs_of_gear(Needs(("hatch_days",) * by_age, days, by_age=by_age), gear),
        "labels": (by.capitalize(), "Index of abundance" if given.relative else "Larvae alive"),
    }
    is_count = not (given.relative or gear or rows.cv is not None or rows.hauls is not None)
    if is_count and len(np.unique(rows.at)) == len(rows.at):
        return _census(rows, table.name, setting, fields)
    setting.notes.extend(gaps)
    return as_estimates(given, rows, is_summed, amount_at, fields)


def _check_years_differ(given: Recruitment, setting: Setting) -> None:
    variables = Request(features=setting.scenario.features()).variables
    totals = [name for name, x in variables.items() if not x.dimensions and name != "non_finite"]
    if given.output not in totals:
        hint = suggestion(given.output, totals)
        if "recruit" in given.output and "recruitment" not in totals:
            hint = 'Set recruitment.length_mm or recruitment.age_days, or give output = "survival".'
        raise InputError(f'{setting.where}: the scenario has no output "{given.output}". {hint}')
    if setting.scenario.tracks or not any(path.endswith(".day_one") for path in setting.entries):
        raise InputError(
            f"{setting.where}: a yearly index needs years that differ: a `start_date`, and a "
            "series from a table with dates. Drift tracks cannot be moved to another year."
        )


def recruitment(given: Recruitment, setting: Setting) -> Amounts:
    """An index for each year, beside a run of that year."""
    _check_years_differ(given, setting)
    table = read_estimates(given, Quantity(given.output), given.year, setting)
    years = table.numbers[given.year]
    if (is_odd := (years % 1 > 0) | (years < 1000) | (years > 3000)).any():
        line = table.lines[is_odd.argmax()]
        raise InputError(f'{table.name}, line {line}: "{given.year}" must be a year, such as 1998.')
    hauls = hauls_of(table.name, table.labels, years)
    rows, cases = (
        Rows(years.astype(int), table.values, cv_of(given, table), hauls),
        np.unique(years),
    )

    def amount_at(at: np.ndarray) -> Callable[[Runs], np.ndarray]:
        return lambda runs: runs.outputs[given.output][:, np.searchsorted(cases, at)]

    fields: dict[str, Any] = {
        "title": "Yearly index",
        "description": f"an index of {given.output} in {len(cases)} years",
        "needs": Needs(path="year", cases=tuple(cases.tolist()), stops_at_recruitment=True),
        "labels": ("Year", f"Index of {given.output}" if given.relative else given.output),
    }
    is_summed = rows_add_up(given, table, rows, False, setting.notes)
    found = as_estimates(given, rows, is_summed, amount_at, fields)
    if isinstance(found, LogNormal) and len(found.at) == len(cases):
        return replace(found, may_persist=True)
    return found
