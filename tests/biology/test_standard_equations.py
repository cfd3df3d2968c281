"""The laws of temperature, size and light give values worked from their published equations."""

import jax.numpy as jnp
import numpy as np
import pytest

from jaxlarva.biology import background, durations, eggs, growth_in_length, growth_in_mass
from jaxlarva.biology.environment import day_length_h
from jaxlarva.quantities.calendar import day_number
from jaxlarva.quantities.parameter import declared, inputs
from jaxlarva.scenario.load import read_scenario

COD, PACIFIC, GENERIC = (
    read_scenario(f"species/{name}", {}, lambda _: None).entries
    for name in ("atlantic_cod", "pacific_cod", "generic")
)


def under(entries, section):
    return {k.removeprefix(f"{section}."): v for k, v in entries.items() if k.startswith(section)}


def value(law, given, **asked):
    numbers = {name: given.get(name, each.default) for name, each in declared(law).items()}
    arrays = {name: jnp.asarray(each, jnp.float32) for name, each in (numbers | asked).items()}
    return np.asarray(law(**{name: arrays[name] for name in (*inputs(law), *numbers)}))


def assert_gives(found, printed):
    np.testing.assert_allclose(found, printed, rtol=6e-4)


@pytest.mark.parametrize(
    ("law", "given", "days"),
    [
        ("exponential", under(COD, "eggs"), [28.79, 21.54, 13.94, 9.025]),
        (
            "power",
            {"days_at_1c": 10**1.871, "exponent": 0.79, "zero_celsius": -2},
            [24.85, 18.04, 13.10, 10.43],
        ),
        ("degree_days", {"degree_days": 93.7}, [46.85, 23.43, 13.39, 9.370]),
        ("linear", under(PACIFIC, "eggs"), [38.44, 30.28, 18.04, 5.807]),
        (
            "exponential",
            {"days_at_0c": np.exp(3.6), "fall_per_celsius": 0.22},
            [23.57, 15.18, 7.846, 4.055],
        ),
        (
            "exponential",
            {"days_at_0c": 14.7662, "fall_per_celsius": 0.235},
            [9.229, 5.768, 2.850, 1.408],
        ),
    ],
)
def test_durations(law, given, days):
    assert_gives(value(durations.LAWS[law], given, celsius=[2, 4, 7, 10]), days)


def test_incubation_of_any_pelagic_egg():
    sizes = {"diameter_mm": [1.4, 1.4, 1.4, 1.0, 0.8]}
    found = value(durations.LAWS["pauly_pullin"], sizes, celsius=[4, 7, 10, 15, 25])
    assert_gives(found, [14.04, 9.509, 6.661, 3.189, 1.141])


def test_mortality_of_eggs():
    found = value(eggs.MORTALITY_LAWS["pepin"], {}, celsius=[4, 7, 10, 15, 20])
    assert_gives(found, [0.06163, 0.1058, 0.1815, 0.4464, 1.098])
    dome = under(PACIFIC, "eggs.mortality")
    rate = value(eggs.hatching_success, dome, celsius=[2, 4, 7, 10, 11.1], incubation_days=9)
    assert_gives(np.exp(-9 * rate), [0.2195, 0.4493, 0.1650, 0.05348, 0])


def test_atlantic_cod_growth_and_length():
    asked = {"celsius": [4, 7, 7, 10, 10], "mass_ug": [80, 80, 1e3, 1e3, 1e4]}
    rate = value(growth_in_mass.by_size_and_temperature, under(COD, "growth"), **asked)
    assert_gives(100 * np.expm1(rate), [5.803, 9.346, 13.61, 18.98, 13.53])
    shape = growth_in_mass.LengthAtMass(**under(COD, "length"))
    mass_ug = jnp.array([50, 80, 1e3, 1e4, 1e5])
    assert_gives(shape.length_mm(mass_ug), [4.138, 4.776, 9.934, 18.30, 31.91])
    assert_gives(shape.mass_ug(shape.length_mm(mass_ug)), mass_ug)


def test_pacific_cod_growth():
    law, celsius = growth_in_length.by_stage, [3, 6, 9]
    for length_mm, printed in {5: [0.0620, 0.1043, 0.1448], 15: [0.1558, 0.2632, 0.3562]}.items():
        found = value(law, under(PACIFIC, "growth"), celsius=celsius, length_mm=length_mm)
        assert_gives(found, printed)


@pytest.mark.parametrize(
    ("terms", "celsius", "grams", "percent"),
    [
        ((2.990, 0.772, -0.077, 0), [3, 6, 9], 1, [4.613, 4.850, 3.701]),
        ((1.652, 1.059, -0.028, 0), [3, 6, 9], 1, [4.577, 6.998, 8.915]),
        (
            (0.454, 1.610, -0.069, 6.725),
            [4, 8, 8, 11],
            [1e-4, 1e-4, 0.01, 0.1],
            [5.786, 8.912, 8.338, 5.010],
        ),
        ((-3.6, 0.94, 0, 0), [10, 20, 30], 1, [5.8, 15.2, 24.6]),
    ],
)
def test_growth_in_mass_by_temperature(terms, celsius, grams, percent):
    law = growth_in_mass.by_temperature
    given = dict(zip(declared(law), terms, strict=False))
    assert_gives(100 * value(law, given, celsius=celsius, mass_ug=1e6 * np.array(grams)), percent)


def test_other_growth_in_length():
    ichthyop = {"mm_per_day_at_0c": 0.02, "per_celsius": 0.03, "floor_celsius": 10}
    assert_gives(
        value(growth_in_length.by_temperature, ichthyop, celsius=[8, 15, 20]), [0.32, 0.47, 0.62]
    )
    law = growth_in_length.by_size_and_temperature
    sandeel = dict(zip(declared(law), (np.exp(-1.725), 0.136, 7.73, 0.316, 218), strict=False))
    assert_gives(
        value(law, sandeel, celsius=[5, 7, 10], length_mm=[7.73, 15, 30]), [0.3392, 0.5300, 0.9189]
    )


GRAMS = {"mass_ug": [50, 100, 1e3, 1e4], "celsius": 10}


@pytest.mark.parametrize(
    ("law", "given", "asked", "per_day"),
    [
        (
            "pepin",
            {},
            {"celsius": [5, 10, 10, 20], "length_mm": [5, 5, 10, 10]},
            [0.1170, 0.1635, 0.1021, 0.1995],
        ),
        ("mcgurk", {}, GRAMS, [0.9961, 0.5526, 0.07806, 0.01103]),
        ("peterson_wroblewski", {}, GRAMS, [0.06255, 0.05260, 0.02958, 0.01663]),
        (
            "mass_and_temperature",
            {"per_day_at_1g": 2.2e-4 / np.e, "mass_exponent": -0.85, "per_celsius": 0.1},
            GRAMS,
            [0.9961, 0.5526, 0.07806, 0.01103],
        ),
        (
            "temperature",
            {"per_day_at_0c": 0.0256, "per_day_per_celsius": 0.0123},
            {"celsius": [10, 20, 30]},
            [0.1486, 0.2716, 0.3946],
        ),
    ],
)
def test_mortality_of_larvae(law, given, asked, per_day):
    assert_gives(value(background.LAWS[law], given, **asked), per_day)


def test_day_length():
    latitude, day = jnp.array([0.0, 45, 60, 68, -40]), jnp.array([80.0, 172, 105, 172, 172])
    assert_gives(day_length_h(latitude, day, 0.8333), [12.11, 15.62, 14.48, 24, 9.324])
    assert_gives(day_length_h(latitude, day, 0), [12.00, 15.43, 14.24, 24, 9.154])
    assert day_length_h(jnp.float32(80), jnp.float32(355), 0.8333) == 0


def test_day_numbers_are_the_calendars():
    dates = np.arange("1890-01-01", "2110-01-01", dtype="datetime64[D]")[::13]
    parts = np.array([each.timetuple()[:3] for each in dates.tolist()], np.float32).T
    assert (day_number(*jnp.asarray(parts)) == dates.astype(int)).all()
