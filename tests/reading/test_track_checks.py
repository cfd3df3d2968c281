"""Filters, weights and dates of drift tracks, and what is said of a file that is amiss."""

import shutil
from datetime import date, datetime

import numpy as np
import pandas as pd
import psutil
import pytest
import xarray as xr
from test_track_layouts import SAMPLES, by_the_minute, read

from jaxlarva.errors import InputError
from jaxlarva.reading.tracks import limits
from jaxlarva.reading.tracks.daily import Fate

import track_files

OPENDRIFT = SAMPLES / "opendrift_larvalfish.nc"


@pytest.fixture(scope="module")
def whole():
    return read(OPENDRIFT)


def saved(data, tmp_path):
    data.to_netcdf(tmp_path / "a.nc", engine="scipy")
    return tmp_path / "a.nc"


def table(tmp_path, *lines):
    (tmp_path / "a.csv").write_text("\n".join(lines) + "\n", "utf-8")
    return tmp_path / "a.csv"


@pytest.mark.parametrize(
    ("where", "ids"),
    [
        ({"group": "Batch1"}, range(8, 16)),
        ({"group": [0, "batch2"]}, [*range(8), *range(16, 24)]),
        ({"released": {"min": date(2024, 3, 6), "max": "2024-03-11"}}, range(8, 24)),
        ({"released.max": datetime(2024, 3, 11, 6)}, range(16)),
        ({"released": date(2024, 3, 6)}, range(8, 16)),
        ({"lat": {"min": 68.8}}, [7, 15, 23]),
        ({"lat.max": 67.1, "group": "batch0"}, [0]),
        ({"lon": {"min": 350, "max": 10.5}}, range(16)),
        ({"z": -10}, range(16)),
    ],
)
def test_a_filter_takes_tracks_by_their_release(where, ids, whole):
    tracks = read(OPENDRIFT, where=where)
    assert tracks.ids.tolist() == list(ids)
    skipped = (tracks.start_date - whole.start_date).days
    assert skipped == int(whole.release_day[ids].min())
    expected = whole.take(np.array(ids)).conditions["temperature"][skipped:]
    found = tracks.conditions["temperature"]
    np.testing.assert_allclose(found, expected[: len(found)], rtol=1e-6)


def test_a_misspelt_label_in_a_list_gets_a_note():
    assert 'Did you mean "batch1"' in read(OPENDRIFT, where={"group": [0, "bach1"]}).notes[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"where": {"group": "batch9"}}, "no track for tracks.where.group"),
        ({"where": {"grup": 1}}, 'Did you mean "group"'),
        ({"where": {"lat": {"min": 80}}}, "It has 67.1 to 68.8"),
        ({"where": {"lat": {"from": 60}}}, "takes min, max or both"),
        ({"where": {"lat": {"min": "north"}}}, "must be numbers"),
        ({"where": {"released": 3}}, "takes dates"),
        ({"weight": "weight"}, "a larva's mass in mg"),
        ({"weight": "z"}, "is -10 at the release of particle 0"),
        ({"weight": "hatched"}, "zero for every track"),
        ({"variables": ["zooplankton"]}, 'no variable "zooplankton"'),
        ({"temperature": "lat"}, "no sea's temperature"),
        ({"start_date": date(2024, 3, 2)}, "8 particles are released before start_date"),
        ({"start_date": date(2023, 3, 1), "days": 90}, "no particle is released in the 90 days"),
        ({"days": 5000}, "the limit is 3,660"),
        ({"calendar": "martian"}, 'unknown calendar "martian"'),
        ({"time_units": "days since 1970-01-01"}, "outside the years 1 to 9999"),
        ({"decimal": ","}, "is for a text table"),
    ],
)
def test_keys_that_cannot_be_met_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        read(OPENDRIFT, **keys)


def test_an_earlier_start_date_delays_every_track():
    early, usual = read(OPENDRIFT, start_date=date(2024, 2, 27)), read(OPENDRIFT)
    np.testing.assert_allclose(early.release_day, usual.release_day + 3, rtol=1e-6)
    np.testing.assert_allclose(early.lon[3:], usual.lon, rtol=1e-6)
    assert (early.lon[0] == usual.release_lon).all()


def test_a_file_without_temperature_is_refused_with_the_way_to_save_one():
    path = SAMPLES / "opendrift_oceandrift_no_temperature.nc"
    with pytest.raises(InputError, match=r"holds no temperature.*required_variables"):
        read(path)
    assert read(path, ["latitude"]).conditions["latitude"].shape == (5, 4)


def test_two_temperatures_need_a_choice(tmp_path):
    data = track_files.as_opendrift(track_files.drifters())
    path = saved(data.assign(temp=data.sea_water_temperature + 274.15), tmp_path)
    with pytest.raises(InputError, match="several temperatures"):
        read(path)
    both = read(path, ["temperature", "temp"], temperature="sea_water_temperature").conditions
    np.testing.assert_allclose(both["temp"], both["temperature"] + 1, atol=1e-4)


def test_opendrifts_silent_ten_degrees_get_a_note(tmp_path):
    made = track_files.drifters(celsius=10)
    (note,) = read(track_files.write(made, tmp_path)).notes
    assert "never varies" in note
    assert "what OpenDrift writes" in note
    made = track_files.drifters()
    made.values["temperature"][0, -4:] = 10
    (note,) = read(track_files.write(made, tmp_path)).notes
    assert "exactly 10 °C in 4 of" in note


def test_the_zero_that_parcels_starts_from_is_not_a_temperature(tmp_path):
    made = track_files.drifters(celsius=280.15)
    made.values["temperature"][np.arange(7), made.first] = 0
    tracks = read(track_files.write(made, tmp_path, "parcels4.parquet"))
    np.testing.assert_allclose(tracks.conditions["temperature"], 7, atol=1e-4)
    assert "0 in the first record of 7 tracks" in tracks.notes[0]


@pytest.mark.parametrize(("code", "message"), [(-999, "no sea's temp"), (0, "in Kelvin in")])
def test_a_missing_value_code_is_refused_until_it_is_declared(code, message, tmp_path):
    made = track_files.drifters(celsius=280.15)
    made.values["temperature"][0, 5] = code
    path = track_files.write(made, tmp_path)
    with pytest.raises(InputError, match=rf"{message}.*tracks.missing = \[{code}\]"):
        read(path)
    np.testing.assert_allclose(read(path, missing=[code]).conditions["temperature"], 7, atol=1e-4)


@pytest.mark.parametrize("layout", ["ichthyop.nc", "table.csv"])
@pytest.mark.parametrize("blanked", [["temperature"], ["temperature", "lon", "lat"]])
def test_a_short_gap_is_filled_with_a_note_and_a_long_one_refused(layout, blanked, tmp_path):
    made = track_files.drifters()
    for name in blanked:
        made.values[name][0, 5:8] = np.nan
    tracks = read(track_files.write(made, tmp_path, layout))
    expected = by_the_minute(made, "temperature", 8)
    np.testing.assert_allclose(tracks.conditions["temperature"], expected, rtol=2e-6)
    assert "The longest is 1 day, for particle 0 from 2024-03-02 00:00" in tracks.notes[0]
    for name in blanked:
        made.values[name][0, 5:16] = np.nan
    path = track_files.write(made, tmp_path, layout)
    with pytest.raises(InputError, match=r"a gap of 3 days.*max_gap_days = 3"):
        read(path)
    assert read(path, max_gap_days=3).notes
    assert not read(path, days=1).notes


def test_values_that_stop_before_their_track_does_are_a_gap(tmp_path):
    made = track_files.drifters()
    made.values["temperature"][0, 10:] = np.nan
    with pytest.raises(InputError, match=r"a gap of 5\.75 days"):
        read(track_files.write(made, tmp_path))
    made.values["temperature"][0] = np.nan
    with pytest.raises(InputError, match="no value along 1 of 7 tracks"):
        read(track_files.write(made, tmp_path))


def test_a_particle_lost_before_it_was_sampled_stays_in_the_cohort_with_a_note(tmp_path):
    made = track_files.drifters()
    for values in made.values.values():
        values[2, made.first[2] + 1 :] = np.nan
    made.values["temperature"][2] = np.nan
    tracks = read(track_files.write(made, tmp_path))
    assert len(tracks) == 7
    others = np.nanmean(made.values["temperature"][np.arange(7), made.first])
    np.testing.assert_allclose(tracks.conditions["temperature"][:, 2], others, rtol=1e-6)
    assert "mean of the others' first values" in tracks.notes[0]


@pytest.mark.parametrize("order", [np.r_[:5, 6, 5, 7:33], np.arange(33)[::-1]])
def test_times_out_of_order_are_refused(order, tmp_path):
    data = track_files.as_opendrift(track_files.drifters(lost_share=0)).isel(time=order)
    with pytest.raises(InputError, match="times are out of order: particle 0"):
        read(saved(data, tmp_path))


@pytest.mark.parametrize(
    "layout", [each for each in track_files.WRITERS if "zarr" not in each][:-2]
)
@pytest.mark.parametrize("share", [0, 0.9])
def test_a_truncated_file_is_refused(layout, share, tmp_path):
    path = track_files.write(track_files.drifters(), tmp_path, layout)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match="truncated"):
        read(path)


@pytest.mark.parametrize(
    "layout", [each for each in track_files.WRITERS if each.endswith((".nc", ".parquet"))]
)
def test_a_refused_file_is_closed_while_its_error_is_kept(layout, tmp_path):
    """A notebook keeps the last error, and Windows cannot replace a file that is open."""
    path = track_files.write(track_files.drifters(), tmp_path, layout)
    intact, kept = path.read_bytes(), []
    for at in np.linspace(0.1, 0.9, 9) * len(intact):
        start = intact[: int(at)]
        for damaged in (start, start.ljust(len(intact), b"\x07")):
            path.write_bytes(damaged)
            try:
                read(path)
            except InputError as error:
                kept.append(error)
            assert str(path) not in [each.path for each in psutil.Process().open_files()]
    assert len(kept) >= 9


@pytest.mark.parametrize("variable", ["time", "lat", "temperature"])
@pytest.mark.parametrize("damage", ["removed", "cut"])
def test_a_zarr_store_that_lacks_a_chunk_is_refused(variable, damage, tmp_path):
    chunk = shutil.copytree(SAMPLES / "parcels3.zarr", tmp_path / "a.zarr") / variable / "0.0"
    chunk.unlink() if damage == "removed" else chunk.write_bytes(chunk.read_bytes()[:9])
    with pytest.raises(InputError, match=r"truncated|file is whole"):
        read(tmp_path / "a.zarr")


def test_ladim_counts_that_outrun_its_records_are_refused(tmp_path):
    data = track_files.as_ladim(track_files.drifters()).isel(particle_instance=slice(-3))
    with pytest.raises(InputError, match="truncated"):
        read(saved(data, tmp_path))


def test_a_file_that_continues_another_gets_a_note(tmp_path):
    data = track_files.as_opendrift(track_files.drifters()).isel(time=slice(12, None))
    tracks = read(saved(data, tmp_path))
    assert tracks.start_date == date(2024, 3, 4)
    assert "up to 3 days before their first record" in tracks.notes[0]


def test_a_model_calendar_keeps_its_days(tmp_path):
    made = track_files.drifters()
    data = track_files.as_parcels3(made)
    data["time"] = data.time + 59 * 86400
    data.time.attrs = {"units": "seconds since 0001-01-01", "calendar": "360_day"}
    tracks = read(saved(data, tmp_path))
    assert tracks.start_date == date(1, 2, 28)  # for 30 February
    assert '"360_day"' in tracks.notes[0]
    expected = by_the_minute(made, "temperature", 8)
    np.testing.assert_allclose(tracks.conditions["temperature"], expected, rtol=2e-6)


def test_times_without_a_date_need_one(tmp_path):
    data = track_files.as_parcels3(track_files.drifters())
    data.time.attrs = {"units": "seconds"}
    path = saved(data, tmp_path)
    with pytest.raises(InputError, match=r"gives no dates.*tracks\.time_units"):
        read(path)
    assert read(path, time_units="seconds since 2019-05-02").start_date == date(2019, 5, 2)


def test_sizes_past_a_limit_are_refused_before_they_are_read(tmp_path, monkeypatch):
    import h5netcdf

    with h5netcdf.File(tmp_path / "a.nc", "w") as file:
        file.dimensions = {"trajectory": 6_000_000, "time": 1000}
        file.create_variable("lat", ("trajectory", "time"), "f4", chunks=(1000, 10))
        file.create_variable("time", ("time",), "f8")
    with pytest.raises(InputError, match="6,000,000 tracks; the limit is 5,000,000"):
        read(tmp_path / "a.nc")
    monkeypatch.setattr(limits, "MAX_DAILY_VALUES", 1000)
    with pytest.raises(InputError, match="2,880 daily values; the limit is 1,000"):
        read(OPENDRIFT)


def test_other_files_are_told_from_tracks(tmp_path):
    axes = {"time": [0.0, 1], "lat": [60.0, 61], "lon": [4.0, 5]}
    sea = xr.Dataset({"temp": (tuple(axes), np.ones((2, 2, 2)))}, axes)
    with pytest.raises(InputError, match="run a particle model on it first"):
        read(saved(sea, tmp_path))
    with pytest.raises(InputError, match="not a Zarr store"):
        read(tmp_path)
    with pytest.raises(InputError, match="Cannot read"):
        read(tmp_path / "absent.nc")


@pytest.mark.parametrize(
    ("header", "times", "keys"),
    [
        ("time", ["2024-03-13T06:00:00Z", "2024-03-13T18:00:00Z"], {}),
        ("Date", ["13.03.2024 6:00", "13.03.2024 18:00"], {}),
        ("Date", ["3/13/2024 6:00 AM", "3/13/2024 6:00 PM"], {}),
        ("time", ["2024-03-13 02:30-03:30", "2024-03-14 03:00:00+09:00"], {}),
        ("date,time", ["2024-03-13,06:00", "2024-03-13,18:00"], {}),
        ("t", ["12.25", "12.75"], {"time_units": "days since 2024-03-01"}),
    ],
)
def test_a_table_keeps_the_time_of_day(header, times, keys, tmp_path):
    path = table(tmp_path, f"id,{header},Temp (C)", f"a,{times[0]},4", f"a,{times[1]},6")
    tracks = read(path, **keys)
    assert (tracks.start_date, *tracks.release_day, *tracks.end_day) == (
        date(2024, 3, 13),
        0.25,
        0.75,
    )
    assert tracks.conditions["temperature"].tolist() == [[5]]
    assert tracks.lon is None


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["1,45000,4", "1,45001,5"], "line 2.*is a number, not a date"),
        (["1,2024-03-01 06h,4"], "line 2.*time of day"),
        (["1,2024-03-01,4", "1,2024-03-01,5"], "particle 1 has two records at 2024-03-01"),
        (["1,2024-03-01,4", ",2024-03-02,5"], "line 3.*is blank"),
        (["1,2024-03-01,4", "1,2024-03-02,warm"], "line 3.*is not a number"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(rows, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(table(tmp_path, "id,time,temp", *rows))


def test_a_key_that_can_have_no_effect_on_a_table_is_not_passed_over(tmp_path):
    path = table(tmp_path, "id,t (days since 2024-03-01),x,temp", "1,0,5,4", "1,1,5,6")
    assert "date_order has no effect" in read(path, date_order="day_first").notes[0]
    with pytest.raises(InputError, match=r"Name the other with tracks\.lat"):
        read(path, lon="x")
    with pytest.raises(InputError, match="sheet"):
        read(path, sheet="tracks")


@pytest.mark.parametrize("in_every_row", [False, True])
def test_a_shuffled_table_with_text_fates_and_groups(in_every_row, tmp_path):
    made = track_files.drifters(seed=3)
    rows = track_files.as_rows(made)
    is_last = ~rows.duplicated("particle_id", keep="last")
    words = np.array(["active", "beached", "out of domain"])
    rows["status"] = words[made.loss[rows.particle_id] * (is_last | in_every_row)]
    rows["group"] = np.where(rows.particle_id < 2, "Lofoten", "Møre")
    rows.sample(frac=1, random_state=0).to_csv(tmp_path / "a.csv", index=False)
    tracks = read(tmp_path / "a.csv", where={"group": "møre"})
    assert tracks.ids.tolist() == [2, 3, 4, 5, 6]
    assert (tracks.fate == made.loss[2:]).all()
    assert (
        24 * np.ptp([tracks.release_day, tracks.end_day], axis=0)
        == 6 * (made.last - made.first)[2:]
    ).all()
    assert "out of order" in tracks.notes[0]


def test_an_opendrift_file_saved_as_a_table_is_read_the_same(tmp_path):
    with xr.open_dataset(OPENDRIFT, engine="h5netcdf", decode_timedelta=False) as data:
        pd.DataFrame.to_csv(data.to_dataframe(), tmp_path / "a.csv")
    found, expected = read(tmp_path / "a.csv"), read(OPENDRIFT)
    assert (found.end_day == expected.end_day).all()
    assert ((found.fate == Fate.DRIFTING) == (expected.fate == Fate.DRIFTING)).all()
    temperatures = (each.conditions["temperature"] for each in (found, expected))
    np.testing.assert_allclose(*temperatures, rtol=1e-6)


def test_losses_and_land_that_a_table_does_not_declare_get_notes(tmp_path):
    rows = [
        f"{n},2024-03-{day:02},{min(day, stop)},60,{0 if day > stop else 5 + n},{int(day > stop)}"
        for n, stop in enumerate([4, 99])
        for day in range(1, 11)
    ]
    path = table(tmp_path, "ID,time,longitude,latitude,sst,status", *rows)
    zeros, status, still = read(path).notes
    assert "exactly 0 °C in 6 of 20 records" in zeros
    assert '"status" is not used' in status
    assert "1 particles stand still" in still
