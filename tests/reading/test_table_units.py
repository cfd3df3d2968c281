"""Units that a table states are converted, or get a note or a refusal."""

import pytest

from jaxlarva import InputError
from jaxlarva.reading.quantity import Quantity

from table_files import sample, series


@pytest.mark.parametrize(
    ("header", "unit", "expected"),
    [
        ("growth (mm/week)", "mm d-1", 6),
        ("growth_um_per_day", "mm d-1", 0.042),
        ("growth [cm d-1]", "mm d-1", 420),
        ("mm_per_day", "mm d-1", 42),
        ("SGR (%/d)", "d-1", 0.42),
        ("Aurelia (ind/10m3)", "m-3", 4.2),
        ("Abund [#/m**3]", "m-3", 42),
        ("eggs_1000m3", "m-3", 0.042),
        ("nauplii (L⁻¹)", "m-3", 42_000),
        ("TL (in)", "mm", 1066.8),
        ("length in mm", "mm", 42),
        ("SL [1/10 mm]", "mm", 4.2),
        ("length (0.1 mm)", "mm", 4.2),
        ("SL (µm)", "mm", 0.042),
        ("dry mass (mg)", "ug", 42_000),
        ("Temp °F (hourly)", "degC", 50 / 9),
        ("wtemp_degF_mean", "degC", 50 / 9),
        ("temp_f", "degC", 50 / 9),
    ],
)
def test_a_stated_unit_is_converted(header, unit, expected, tmp_path):
    found, notes = series(tmp_path, f"day,{header}|1,42", Quantity("x", unit), column=header)
    assert found.values == pytest.approx([expected])
    assert ("is converted" in notes) == (expected != 42) and "not known" not in notes


def test_a_unit_that_cannot_be_converted_is_never_relabelled_in_silence(tmp_path):
    for header in ("Length (mm x 10)", "Length (ocular units)"):
        assert "is not known" in sample(tmp_path, f"{header}|12", column="Length")[1]
    density = Quantity("x", "m-3")
    for header in ("Abund [#/m**2]", "n_per_10m2"):
        with pytest.raises(InputError, match="is per area"):
            series(tmp_path, f"day,{header}|1,8", density, column=header)
        found, _ = series(tmp_path, f"day,{header}|1,8", density, column=header, multiply_by=0.5)
        assert found.values.tolist() == [4]


def test_a_column_of_units(tmp_path):
    content = "day,value,ResultMeasure/MeasureUnitCode|1,5,deg C|1,41,deg F"
    assert series(tmp_path, content, column="value")[0].values == pytest.approx([5])
    with pytest.raises(InputError, match=r"'°C', 'm'.*`where`"):
        series(tmp_path, "day,Data,Units|1,4,°C|1,12,m", column="Data")
