"""What a run can report. Each output is declared once: its meaning, its sums, and its finish."""

import math
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from jaxlarva.engine.sums import Array, Sum, Totals, Variable, WithoutPredators, jnp, mean

_SELECTION_BINS = 512
_LIFT = 2.0**45  # keeps the square of a tiny chance from underflowing
_DAY_AND_LENGTH = ("length_day", "length_mm")
_length, _growth, _hatch_day = map(attrgetter, ("length_mm", "growth_mm_per_day", "hatch_day"))
_by_length = attrgetter("length_mm", "request.length_bin_mm", "request.length_bins")
_by_growth = attrgetter("growth_mm_per_day", "request.growth_bin_mm_per_day", "request.growth_bins")

ALIVE, _LIVING_MM = Sum("living"), Sum("living", _length)
_DEATHS, _DEAD_MM = Sum("dead", by_cause=True), Sum("dead", _length)
_SURVIVORS, _SURVIVOR_MM = Sum("survivors"), Sum("survivors", _length)
_HATCHED, _LENGTHS = Sum("hatching"), Sum("living", by=_by_length)
_FINAL_LENGTHS = Sum(
    "survivors", by=lambda larvae: (larvae.place, 1 / _SELECTION_BINS, _SELECTION_BINS)
)
_WITH_AND_WITHOUT = (_FINAL_LENGTHS, WithoutPredators(_FINAL_LENGTHS))
_EGGS, _DEAD_EGGS, _RECRUITED = Sum("eggs"), Sum("dead eggs"), Sum("recruiting")
_DAILY_LENGTHS = (_LIVING_MM, ALIVE, _DEAD_MM, _DEATHS, _DEAD_EGGS)
_WAITED = Sum("hatching", attrgetter("day_before_hatching"))
_SPARED = Sum("recruiting", attrgetter("day_after_recruiting"))
_is_recruit, _mass = attrgetter("is_recruit"), attrgetter("mass_ug")
_RECRUITS = Sum("survivors", _is_recruit)


def _recruit_day(larvae: Any) -> Array:
    return larvae.is_recruit * larvae.left_at


def _by_track(larvae: Any) -> tuple[Array, float, int]:
    return larvae.track, 1, larvae.request.tracks


_SURVIVORS_ON_TRACK = Sum("survivors", by=_by_track)
_ON_TRACK, _RECRUITS_ON_TRACK = (
    Sum("cohort", by=_by_track),
    Sum("survivors", _is_recruit, _by_track),
)


def _standard_deviation(run: Totals, squares: Array, count: Array) -> Array:
    variance = mean(run, squares, count)
    return jnp.where(variance > 0, jnp.sqrt(jnp.where(variance > 0, variance, 1)), variance)


def _mortality(run: Totals, survivors: Array, hatched: Array, *daily: Array) -> Array:
    from jaxlarva.engine.mortality_rate import LifeTable, constant_rate

    if run.hatch_day is not None:
        return constant_rate(survivors, run.simulated, run.days - run.hatch_day + 1)
    waited, recruited, spared, alive = daily
    waited, spared = (
        jnp.nan_to_num(mean(run, *x)) for x in ((waited, hatched), (spared, recruited))
    )
    days_left = run.days - jnp.arange(len(hatched), dtype=jnp.float32)
    if not run.recruits:
        return constant_rate(survivors, hatched, days_left - waited)
    table = LifeTable(jnp.clip(days_left, 0, 1), hatched, 1 - waited, recruited, spared, alive)
    return table.constant_rate(survivors)


def _mortality_over_all_days(run: Totals, survivors: Array) -> Array:
    return _mortality(run._replace(hatch_day=jnp.float32(1)), survivors, survivors)


def _unhatched(run: Totals, hatched: Array, died: Array, eggs: Array | float = 0) -> Array:
    return run.larvae_each * jnp.maximum(run.simulated - jnp.cumsum(hatched + died) - eggs, 0)


def _dead_length(run: Totals, summed_mm: Array, deaths: Array, dead_eggs: Array) -> Array:
    return mean(run, summed_mm, jnp.where(summed_mm > 0, deaths.sum(-1) - dead_eggs, 0))


def _share(run: Totals, count: Array) -> Array:
    return count / run.simulated


def _effective_survivors(run: Totals, summed: Array, squares: Array) -> Array:
    """Kish's effective size of a weighted sample."""
    return jnp.nan_to_num(mean(run, (summed * _LIFT) ** 2, squares))


def _gap_by_chance(run: Totals, by_length: Array, by_length_spared: Array) -> Array:
    """The mean of Kolmogorov's statistic, for a sample drawn without replacement."""
    spread = mean(run, 1.0, by_length.sum()) - mean(run, 1.0, by_length_spared.sum())
    return (
        math.sqrt(math.pi / 2) * math.log(2) * jnp.sqrt(jnp.maximum(spread, 0)) * (not run.expected)
    )


def _largest_gap(run: Totals, *by_length: Array) -> Array:
    """Paradis' index of size selection."""
    with_predators, without = (mean(run, jnp.cumsum(each), each.sum()) for each in by_length)
    return jnp.abs(with_predators - without).max()


def _threshold_day(run: Totals, *sums: Array) -> Array:
    """Cowan's. It is NaN if the dead never stay shorter."""
    living_mm, dead_mm = mean(run, *sums[:2]), _dead_length(run, *sums[2:])
    day = jnp.arange(1, len(dead_mm) + 1, dtype=jnp.float32)
    # Equal lengths must not pass for a difference through the rounding of two sums.
    shorter = dead_mm < living_mm * (1 - 1e-5)
    threshold = jnp.where(~jnp.isnan(dead_mm + living_mm) & ~shorter, day, 0).max() + 1
    return jnp.where((shorter & (day >= threshold)).any(), threshold, jnp.nan)


def _share_before_threshold(run: Totals, *sums: Array) -> Array:
    threshold, deaths = _threshold_day(run, *sums), sums[3].sum(1) - sums[4]
    before = jnp.where(jnp.arange(1.0, len(deaths) + 1) < threshold, deaths, 0).sum()
    return jnp.where(jnp.isnan(threshold), jnp.nan, mean(run, before, deaths.sum()))


def _final_length_ratio(run: Totals, *sums: Array) -> Array:
    last_day = [each[run.days.astype(jnp.int32) - 1] for each in sums]
    return _dead_length(run, *last_day[2:]) / mean(run, *last_day[:2])


def _record(unit: str, meaning: str, value: str) -> Variable:
    own = Sum("each", attrgetter(value))
    return Variable("larvae", ("larva",), unit, meaning, (own,), lambda _, values: values)


VARIABLES = {
    "survival": Variable("", (), "1", "Share of the cohort alive on the last day, or recruited",
        (_SURVIVORS,), _share),
    "survivor_length_mm": Variable("", (), "mm", "Mean length of survivors",
        (_SURVIVOR_MM, _SURVIVORS), mean),
    "survivor_length_sd_mm": Variable("", (), "mm", "Standard deviation of survivors' length",
        (Sum("survivors", _length, about=(_SURVIVOR_MM, _SURVIVORS)), _SURVIVORS),
        _standard_deviation),
    "survivor_growth_mm_per_day": Variable("", (), "mm d-1", "Mean growth rate of survivors",
        (Sum("survivors", _growth), _SURVIVORS), mean),
    "survivor_hatch_day": Variable("", (), "d", "Mean hatch day of survivors",
        (Sum("survivors", _hatch_day), _SURVIVORS), mean),
    "mortality_per_day": Variable("", (), "d-1",
        "Constant daily rate that would give this survival to the larvae that hatched",
        (_SURVIVORS, _HATCHED, _WAITED, _RECRUITED, _SPARED, ALIVE), _mortality),
    "deaths": Variable("", ("cause",), "1", "Deaths by cause",
        (_DEATHS,), lambda run, deaths: run.larvae_each * deaths.sum(0)),
    "non_finite": Variable("", (), "1", "1 if the run's state turned non-finite",
        (), lambda _: jnp.float32(0)),
    "never_hatched": Variable("", (), "1", "Share of the cohort that did not hatch within the run",
        (_HATCHED,), lambda run, hatched: jnp.maximum(1 - hatched.sum() / run.simulated, 0),
        "late hatching"),
    "survival_of_hatched": Variable("", (), "1", "Share of the hatched larvae that survived",
        (_SURVIVORS, _HATCHED), lambda run, survivors, hatched: mean(run, survivors, hatched.sum()),
        "late hatching"),
    "incubation_days": Variable("", (), "d", "Mean time from spawning to hatching",
        (Sum("hatching", attrgetter("incubation_days")), _HATCHED),
        lambda run, days, hatched: mean(run, days.sum(), days.any() * hatched.sum()), "eggs"),
    "still_eggs": Variable("", (), "1", "Share of the cohort alive as eggs on the last day",
        (_EGGS,), lambda run, eggs: _share(run, eggs[run.days.astype(jnp.int32) - 1]), "eggs"),
    "survivor_spawn_day": Variable("", (), "d", "Mean spawning day of survivors",
        (Sum("survivors", attrgetter("spawn_day")), _SURVIVORS), mean, "eggs"),
    "recruitment": Variable("", (), "1", "Share of the cohort that recruited",
        (_RECRUITS,), _share, "recruitment"),
    "unrecruited": Variable("", (), "1", "Share of the cohort alive at the end, yet to recruit",
        (Sum("survivors", lambda larvae: 1 - larvae.is_recruit),), _share, "recruitment"),
    "recruit_age_days": Variable("", (), "d", "Mean age of recruits, from hatching",
        (Sum("survivors", lambda larvae: larvae.is_recruit * larvae.age_days), _RECRUITS), mean,
        "recruitment"),
    "recruit_day": Variable("", (), "d", "Mean time of recruiting, from the start of day 1",
        (Sum("survivors", _recruit_day), _RECRUITS), mean, "recruitment"),
    "effective_survivors": Variable("", (), "1", "Simulated larvae that carry the survival",
        (_SURVIVORS, Sum("survivors", lambda larvae: larvae.chance * _LIFT**2)),
        _effective_survivors, "expected mode"),
    "alive": Variable("daily", ("day",), "1", "Larvae alive at the end of the day", (ALIVE,)),
    "unhatched": Variable("daily", ("day",), "1", "Larvae not yet hatched",
        (_HATCHED, _DEAD_EGGS), _unhatched),
    "daily_deaths": Variable("daily", ("day", "cause"), "1", "Deaths on the day, by cause",
        (_DEATHS,)),
    "living_length_mm": Variable("daily", ("day",), "mm", "Mean length of the living",
        (_LIVING_MM, ALIVE), mean),
    "dead_length_mm": Variable("daily", ("day",), "mm", "Mean length of the day's dead",
        (_DEAD_MM, _DEATHS, _DEAD_EGGS), _dead_length),
    "unspawned": Variable("daily", ("day",), "1", "Eggs not yet spawned",
        (_HATCHED, _DEAD_EGGS, _EGGS), _unhatched, "eggs"),
    "eggs": Variable("daily", ("day",), "1", "Eggs alive at the end of the day",
        (_EGGS,), needs="eggs"),
    "recruited": Variable("daily", ("day",), "1", "Recruits so far",
        (_RECRUITED,), lambda run, recruited: run.larvae_each * jnp.cumsum(recruited),
        "recruitment"),
    "living_mass_ug": Variable("mass", ("day",), "ug", "Mean dry mass of the living",
        (Sum("living", _mass), ALIVE), mean),
    "survivor_mass_ug": Variable("mass", (), "ug", "Mean dry mass of survivors",
        (Sum("survivors", _mass), _SURVIVORS), mean),
    "length_frequency": Variable("lengths", _DAY_AND_LENGTH, "1", "Living larvae by length",
        (_LENGTHS,)),
    "length_frequency_without_predators": Variable("lengths", _DAY_AND_LENGTH, "1",
        "Living larvae by length, had there been no predators", (WithoutPredators(_LENGTHS),)),
    "deaths_by_length": Variable("death_lengths", ("cause", "length_mm"), "1",
        "Deaths by cause and length at death", (Sum("dead", by=_by_length, by_cause=True),),
        lambda run, deaths: run.larvae_each * deaths.T),
    "survivors_by_growth": Variable("growth_rates", ("growth_mm_per_day",), "1",
        "Survivors by growth rate", (Sum("survivors", by=_by_growth),)),
    "hatched": Variable("hatch_days", ("day",), "1", "Larvae that hatched on the day", (_HATCHED,)),
    "survivors_by_hatch_day": Variable("hatch_days", ("day",), "1",
        "Survivors that hatched on the day",
        (Sum("survivors", by=lambda larvae: (larvae.hatch_day - 1, 1, larvae.max_days)),)),
    "selection_index": Variable("selection", (), "1",
        "Largest gap between cumulative lengths with and without predators",
        _WITH_AND_WITHOUT, _largest_gap),
    "selection_noise": Variable("selection", (), "1",
        "Mean selection index of as many survivors picked at random", _WITH_AND_WITHOUT,
        _gap_by_chance),
    "threshold_day": Variable("selection", (), "d",
        "Day from which the dead stay shorter than the living", _DAILY_LENGTHS, _threshold_day),
    "deaths_before_threshold": Variable("selection", (), "1",
        "Share of all deaths that came before the threshold day", _DAILY_LENGTHS,
        _share_before_threshold),
    "final_length_ratio": Variable("selection", (), "1",
        "Mean length of the last day's dead over that of survivors", _DAILY_LENGTHS,
        _final_length_ratio),
    "larvae_by_track": Variable("tracks", ("track",), "1", "Eggs or larvae released on the track",
        (_ON_TRACK,)),
    "survival_by_track": Variable("tracks", ("track",), "1", "Share of them that survived",
        (_SURVIVORS_ON_TRACK, _ON_TRACK), mean),
    "survivor_length_mm_by_track": Variable("tracks", ("track",), "mm", "Survivors' mean length",
        (Sum("survivors", _length, _by_track), _SURVIVORS_ON_TRACK), mean),
    "recruitment_by_track": Variable("tracks", ("track",), "1", "Share of them that recruited",
        (_RECRUITS_ON_TRACK, _ON_TRACK), mean, "recruitment"),
    "recruit_day_by_track": Variable("tracks", ("track",), "d", "Mean time of recruiting",
        (Sum("survivors", _recruit_day, _by_track), _RECRUITS_ON_TRACK), mean, "recruitment"),
    "larva_hatch_day": _record("d", "Hatch day", "hatch_day_if_any"),
    "larva_hatch_length_mm": _record("mm", "Length at hatching", "hatch_length_mm"),
    "larva_length_mm": _record("mm", "Length at death, or on the last day", "length_mm"),
    "larva_death_day": _record("d", "Day of death; NaN for a survivor", "death_day"),
    "larva_cause": _record("1", "Position of the cause of death on `cause`; NaN for a survivor",
        "cause"),
    "larva_recruit_day": _record("d", "Time of recruiting; NaN for the others",
        "recruit_day")._replace(needs="recruitment"),
}  # fmt: skip

# A store of format 1 is finished and extended with the meanings that it began with.
_WHOLE_MM = Sum("survivors", by=lambda larvae: (larvae.length_mm, 1, 256))
_IN_FORMAT_1 = {name: each for name, each in VARIABLES.items() if name != "selection_noise"} | {
    "mortality_per_day": Variable("", (), "d-1", "Instantaneous mortality, -ln(survival) / days",
        (_SURVIVORS,), _mortality_over_all_days),
    "selection_index": VARIABLES["selection_index"]._replace(
        sums=(_WHOLE_MM, WithoutPredators(_WHOLE_MM))),
}  # fmt: skip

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
    expected_tails: bool = False
    draws_ahead: bool = True  # in expected mode; see `Growth.DRAWN_AHEAD`
    features: tuple[str, ...] = ()  # of the scenarios
    tracks: int = 0  # the most in any of them
    in_format_1: bool = False
    # Also for fitting: `length_days` are the ages 1, 2, ..., whenever each larva reaches them.
    lengths_by_age: bool = False

    @property
    def variables(self) -> dict[str, Variable]:
        """The outputs asked for."""
        is_expected = self.expected_larvae and not self.in_format_1
        features = ("", *self.features, "expected mode" if is_expected else "")
        asked = {
            name: each
            for name, each in (_IN_FORMAT_1 if self.in_format_1 else VARIABLES).items()
            if each.saved_by in ("", *self.save) and each.needs in features
        }
        if self.smooth_lengths:
            asked.pop("length_frequency_without_predators", None)
        return asked

    def sums(self, without_predators: bool = False) -> list[Sum]:
        """What is summed in the run itself, or in its second run; that has none if not needed."""
        asked = [each for variable in self.variables.values() for each in variable.sums]
        spared = {each.sum for each in asked if isinstance(each, WithoutPredators)}
        own = {each for each in asked if isinstance(each, Sum)}
        return sorted(spared if without_predators else own)
