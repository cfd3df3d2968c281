"""What a run can report: each variable's dimensions, unit and meaning, declared once."""

from dataclasses import dataclass
from typing import NamedTuple


class Variable(NamedTuple):
    """One output. `saved_by` is the word in a sweep's `save` that asks for it."""

    saved_by: str
    dimensions: tuple[str, ...]
    unit: str
    long_name: str


_DAY_AND_LENGTH = ("length_day", "length_mm")

VARIABLES = {
    "survival": Variable("", (), "1", "Share of the cohort alive on the last day"),
    "survivor_length_mm": Variable("", (), "mm", "Mean length of survivors"),
    "survivor_length_sd_mm": Variable("", (), "mm", "Standard deviation of survivors' length"),
    "survivor_growth_mm_per_day": Variable("", (), "mm d-1", "Mean growth rate of survivors"),
    "survivor_hatch_day": Variable("", (), "d", "Mean hatch day of survivors"),
    "mortality_per_day": Variable("", (), "d-1", "Instantaneous mortality, -ln(survival) / days"),
    "deaths": Variable("", ("cause",), "1", "Deaths by cause"),
    "non_finite": Variable("", (), "1", "1 if the run's state turned non-finite"),
    "alive": Variable("daily", ("day",), "1", "Larvae alive at the end of the day"),
    "unhatched": Variable("daily", ("day",), "1", "Larvae not yet hatched"),
    "daily_deaths": Variable("daily", ("day", "cause"), "1", "Deaths on the day, by cause"),
    "living_length_mm": Variable("daily", ("day",), "mm", "Mean length of the living"),
    "dead_length_mm": Variable("daily", ("day",), "mm", "Mean length of the day's dead"),
    "length_frequency": Variable("lengths", _DAY_AND_LENGTH, "1", "Living larvae by length"),
    "length_frequency_without_predators": Variable(
        "lengths", _DAY_AND_LENGTH, "1", "Living larvae by length, had there been no predators"
    ),
    "deaths_by_length": Variable(
        "death_lengths", ("cause", "length_mm"), "1", "Deaths by cause and length at death"
    ),
    "survivors_by_growth": Variable(
        "growth_rates", ("growth_mm_per_day",), "1", "Survivors by growth rate"
    ),
    "hatched": Variable("hatch_days", ("day",), "1", "Larvae that hatched on the day"),
    "survivors_by_hatch_day": Variable(
        "hatch_days", ("day",), "1", "Survivors that hatched on the day"
    ),
    "selection_index": Variable(
        "selection", (), "1", "Largest gap between cumulative lengths with and without predators"
    ),
    "threshold_day": Variable(
        "selection", (), "d", "Day from which the dead stay shorter than the living"
    ),
    "deaths_before_threshold": Variable(
        "selection", (), "1", "Share of all deaths that came before the threshold day"
    ),
    "final_length_ratio": Variable(
        "selection", (), "1", "Mean length of the last day's dead over that of survivors"
    ),
    "larva_hatch_day": Variable("larvae", ("larva",), "d", "Hatch day"),
    "larva_hatch_length_mm": Variable("larvae", ("larva",), "mm", "Length at hatching"),
    "larva_length_mm": Variable("larvae", ("larva",), "mm", "Length at death, or on the last day"),
    "larva_death_day": Variable("larvae", ("larva",), "d", "Day of death; NaN for a survivor"),
    "larva_cause": Variable(
        "larvae", ("larva",), "1", "Position of the cause of death on `cause`; NaN for a survivor"
    ),
}

SAVE_CHOICES = tuple(dict.fromkeys(each.saved_by for each in VARIABLES.values() if each.saved_by))
EXPECTED_LARVAE = 512


@dataclass(frozen=True)
class Request:
    """The mode and the outputs of a run. The last bin of a histogram has no upper edge."""

    expected_larvae: int | None = None
    save: tuple[str, ...] = ()
    length_days: tuple[int, ...] = ()
    length_bin_mm: float = 1.0
    length_bins: int = 60
    growth_bin_mm_per_day: float = 0.02
    growth_bins: int = 60
    # For fitting: a larva is shared between two bins, so that the frequencies have a gradient.
    smooth_lengths: bool = False

    @property
    def variables(self) -> dict[str, Variable]:
        """The outputs asked for."""
        asked = {
            name: each for name, each in VARIABLES.items() if each.saved_by in ("", *self.save)
        }
        if self.smooth_lengths:
            asked.pop("length_frequency_without_predators", None)
        return asked

    @property
    def needs_daily_lengths(self) -> bool:
        """Whether the lengths of the living and the dead are summed every day."""
        return "daily" in self.save or "selection" in self.save

    @property
    def needs_run_without_predators(self) -> bool:
        """Whether the cohort is run a second time, for comparison."""
        return bool({"length_frequency_without_predators", "selection_index"} & set(self.variables))
