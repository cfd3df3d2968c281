"""Where the papers' own kill rules mislead: Letcher's turns over, and Paradis' misses meetings."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jaxlarva.biology import as_listed, encounter, kill
from jaxlarva.quantities.parameter import declared
from jaxlarva.scenario.definition import Scenario
from jaxlarva.scenario.values import FrequencyTable, Number, value_at


def _under(rule: str, scenario: Scenario) -> list[str]:
    laws = {name: scenario.entries[f"predators.{name}.kill.law"] for name in scenario.predators}
    return [name for name in laws if laws[name] == rule]


def _met_per_day(
    scenario: Scenario,
    varied: Mapping[str, np.ndarray],
    name: str,
    predator_mm: Any = None,
    grown_mm: Any = 0,
) -> Any:
    """By a larva that has grown so much, were all predators of one size. NaN by a user's law."""
    entries: dict[str, Any] = {**scenario.entries, **varied}
    prefix = f"predators.{name}"

    def centre(path: str) -> Any:
        value = scenario.value(path, varied)
        return value.centre() if value else 12  # The hours of light at a latitude, over a year.

    if (law := encounter.LAWS.get(entries[f"{prefix}.encounter.law"])) is None:
        return np.nan
    if mass_ug := value_at(entries, "cohort.mass_ug"):
        length_mm = scenario.process.length_mm_at(mass_ug.centre(), entries)
    else:
        length_mm = centre("cohort.length_mm")
    length_mm = length_mm + grown_mm
    arguments = {key: entries[f"{prefix}.encounter.{key}"] for key in declared(law)}
    if law is encounter.cruising:
        speed = entries["swimming.mm_per_s_at_1mm"] * length_mm ** entries["swimming.exponent"]
        arguments |= {
            "length_mm": length_mm,
            "predator_mm": centre(f"{prefix}.size_mm") if predator_mm is None else predator_mm,
            "larva_mm_per_s": speed,
            "light_share": centre("light.hours_per_day") / 24,
        }
    return law(**arguments) * centre(f"{prefix}.per_m3")  # type: ignore[operator]


def past_the_peak(scenario: Scenario, varied: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """For each predator under Letcher's kill rule, where newly hatched larvae are past its peak."""
    return {
        name: np.asarray(_met_per_day(scenario, varied, name) > kill.LAST_ENCOUNTER_PEAK_PER_DAY)
        for name in _under("last_encounter", scenario)
    }


def _is_ever_met_daily(scenario: Scenario, varied: Mapping[str, np.ndarray], name: str) -> bool:
    """Whether, at every point, a larva of mean growth comes to meet some size class once a day."""
    sizes = scenario.value(f"predators.{name}.size_mm", varied)
    growth = scenario.value("growth.mm_per_day", varied)
    if not growth or not isinstance(sizes, FrequencyTable | Number):
        return False
    size_mm, shares = None, np.ones((1, 1))
    if isinstance(sizes, FrequencyTable):
        size_mm = np.array(sizes.values)[:, None] * sizes.factor
        shares = np.array(sizes.frequencies)[:, None] / sum(sizes.frequencies)
    grown_mm = growth.centre() * {**scenario.entries, **varied}["days"]
    met = shares * _met_per_day(scenario, varied, name, size_mm, grown_mm)
    return bool((met.max(0) >= 1).all())


def on_the_listed_rule(
    scenario: Scenario, varied: Mapping[str, np.ndarray]
) -> Iterator[tuple[str, str]]:
    """A note for each use of it, but in the thesis' own scenarios at rates that it can count."""
    for name in _under(as_listed.NAME, scenario):
        is_of_thesis = scenario.base == f"paradis1999/{name}_as_listed"
        if not (is_of_thesis and _is_ever_met_daily(scenario, varied, name)):
            yield (
                f"{name} as listed",
                f'"{name}" kills by the as_listed rule, which is only for reproducing Paradis\' '
                "thesis. It misses meetings, and counts none while each size class of predator is "
                "met under once a day, so survival is too high and can be 100%. "
                f'For the usual rule, set "predators.{name}.kill.law" = "poisson".',
            )
