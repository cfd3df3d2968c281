"""Seeded, spoilt inputs for each of our parsers. A target makes one, and has it read."""

import gzip
import io
import warnings
import zipfile
from contextlib import suppress
from datetime import date, datetime
from xml.sax.saxutils import escape

import numpy as np

from jaxlarva.design.constraints import Constraint
from jaxlarva.errors import InputError
from jaxlarva.reading import overview, quantity
from jaxlarva.reading.filters import filtered
from jaxlarva.reading.sample import pooled, read_sample
from jaxlarva.reading.series import read_series
from jaxlarva.reading.table import read_table
from jaxlarva.reading.table_keys import ColumnFile, TableFile
from jaxlarva.reading.tracks.inspection import describe_track_file, is_track_file
from jaxlarva.reading.tracks.options import TrackFile
from jaxlarva.reading.tracks.read import read_tracks
from jaxlarva.scenario.table_advice import advice
from jaxlarva.sensitivity import expressions

import track_files

MARKS = [*"0123456789.,;:-+/\\ \t\n\r\"'#%()[]<>=_|eETZ²½٣−–\xa0\ufeff\x00\x1a°µ水\u2028\x85", "  "]
NUMBERS = (
    "0|-0|1|-1|5|5.5|5,5|1,200|1.200|1 200|1'200.5|1.2.3|,5|5.|99|999|-9|-9999|1e20|1e38|1e308|"
    "-1e308|1e999|1e-320|inf|-inf|nan|NA|MM|-||.|0x10|1_000|٣|²|3-4|4-3|(3,4]|20+|<5|>=5|5 mm|5%|"
    f"#DIV/0!|=1+1|TRUE|Total|2147483648|9223372036854775808|{'9' * 400}|{'1' * 5000}|366|45000"
).split("|")
DATES = (
    "2024-03-01|2024-02-30|0000-00-00|0001-01-01|9999-12-31|01/02/2024|13/01/24|1.2.24|20240301|"
    "202403011200|2024-03-01T25:61|2024-03-01 12:00:00+01:00|2024-03-01T00:00:00Z|01MAR2024|"
    "01-Mar-2024 12:00|Mar 1, 2024|28-Dec|Dec 28|29-Feb|31 Feb|Dec-28|45352|45352.5|99999|00000|"
    "12:00|time not set|2024|2024-03|2024-W09-5|٢٠٢٤-٠٣-٠١|1677-01-01|2263-01-01|-9999|"
).split("|")
UNITS = (
    "mm|cm|0.1 mm|0 mm|µm|degF|K|°C|%|per 100 m3|per 0 m3|#/L|m-2|1/d|UTC|days|seconds|"
    "days since 1950-01-01|hours since 0000-01-01|seconds since 2024-03-01 99:99:99|"
    "days since 2024-13-01|months since 2024-03-01|days since 9999-12-31|days since|since|"
    "seconds since 2024-03-01T00:00:00+25:00|days since -4713-01-01 12:00|"
).split("|")
SERIALS = "0|0.5|59|60|61|-1|-693594|45352.999999999|2958465|2958466|1e9|1e15|-1e15|#N/A".split("|")
PLACES = "A1|A0|A|7|a2|$A$2|Z99|A1048576|XFD1|XFD1048576|xfd999999|ZZZZZZZ1|A99999999999|".split(
    "|"
)
OLD_EXCEL = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
EXTREMES = [0, -1, 1, 0.5, 1e-30, 99, -999, 2**31 - 1, -(2**31), 1e15, 1e38, 1e300, np.nan, np.inf]
COLUMNS = {
    "length_mm": lambda r, row: f"{r.uniform(3, 9):.1f}",
    "Length (cm)": lambda r, row: f"{row % 9}-{row % 9 + 1}",
    "celsius": lambda r, row: f"{r.uniform(3, 9):.2f}",
    "hatch_day": lambda r, row: str(r.randint(1, 20)),
    "per_m3": lambda r, row: f"{r.random():.3g}",
    "count": lambda r, row: str(r.randint(0, 30)),
    "n": lambda r, row: str(row + 1),
    "SubFactor": lambda r, row: r.choice(["1", "2.5"]),
    "LngtCode": lambda r, row: r.choice([".", "0", "1"]),
    "unit": lambda r, row: r.choice(UNITS[:3]),
    "date": lambda r, row: f"2024-03-{row % 28 + 1:02}",
    "time": lambda r, row: f"{row % 28 + 1}/03/24 12:00",
    "year": lambda r, row: "2024",
    "month": lambda r, row: "3",
    "day": lambda r, row: str(row % 28 + 1),
    "doy": lambda r, row: str(60 + row),
    "depth": lambda r, row: r.choice(["5", "10", "1.10"]),
    "taxon": lambda r, row: r.choice(["cod", "Cod ", "hake"]),
    **{name: lambda r, row: str(r.randint(0, 9)) for name in ("5", "6", "L7", "8-9")},
}
DAY_COLUMNS = [["date"], ["time"], ["year", "month", "day"], ["year", "doy"], ["doy"], ["day"]]
QUANTITIES = [
    quantity.LENGTH,
    quantity.CELSIUS,
    quantity.HATCH_DAY,
    quantity.Quantity("per_m3", "1/m3"),
]


def spoilt(r, text, pieces=MARKS):
    """With a few stretches cut, repeated or replaced."""
    for _ in range(r.choice([0, 1, 1, 2, 5])):
        start = r.randint(0, len(text))
        end = start + r.choice([0, 0, 1, 1, 3, 20])
        new = r.choice([text[:0], text[start:end] * r.choice([2, 300]), *r.choices(pieces, k=4)])
        text = text[:start] + new + text[end:]
    return text


def sometimes(r, chance, choices):
    """Each key, by that chance, with one of its values."""
    return {key: r.choice(values) for key, values in choices.items() if r.random() < chance}


def any_value(r):
    """What a TOML key may hold."""
    plain = [
        *EXTREMES,
        True,
        10**400,
        date(2024, 3, 2),
        date.min,
        date.max,
        datetime(2024, 3, 2, 1),
    ]
    plain += [
        "cod",
        "1.10",
        "2024-03-05",
        spoilt(r, r.choice(NUMBERS + DATES)),
        datetime.min.time(),
    ]
    first, second = r.choices(plain, k=2)
    ranges = [{"min": first}, {"max": first}, {"min": first, "max": second}, {"mean": first}, {}]
    return r.choice([first, first, [first, second], [], [[first]], *ranges])


def as_text(r, header, rows, odd_cells):
    """A table with some odd cells, as one of many programs would save it."""
    for _ in range(r.choice([0, 1, 1, 3, 12])):
        r.choice(rows)[r.randrange(len(header))] = spoilt(r, r.choice(odd_cells))
    if r.random() < 0.3:
        place, few = r.randrange(len(header)), r.choices(odd_cells, k=r.choice([1, 2, 5]))
        for row in rows:
            row[place] = r.choice(few)
    header = [f"{each} ({r.choice(UNITS)})" if r.random() < 0.08 else each for each in header]
    units = [r.choices(UNITS, k=len(header))] * (r.random() < 0.1)
    delimiter, quote = r.choice(",,,;\t| "), r.choice(['"', '"', ""])
    lines = [delimiter.join(quote + c + quote for c in row) for row in [header, *units, *rows]]
    text = r.choice(["", "", "# a title\n\n", "/* a\nnote */\n"]) + "\n".join(lines)
    return spoilt(r, text) if r.random() < 0.2 else text


def plain_table(r, needed):
    header = needed + r.sample([*COLUMNS], r.choice([0, 0, 1, 2, 5]))
    r.shuffle(header)
    rows = [[COLUMNS[name](r, row) for name in header] for row in range(r.choice([1, 2, 6, 40]))]
    return header, rows


def write_table(r, folder, needed, odd_cells):
    """Returns its columns, and the keys that name it."""
    header, rows = plain_table(r, needed)
    raw = as_text(r, header, rows, odd_cells).encode(r.choice(["utf-8"] * 9 + ["utf-16"]))
    if r.random() < 0.05:
        raw = spoilt(r, r.choice([raw, gzip.compress(raw, mtime=0)]), [b"\xff", b"\0", b"PK\3\4"])
    (folder / "table.csv").write_bytes(raw)
    keys = {
        "missing": [[], -1, "lost", [5, "1e999"]],
        "decimal": ".,",
        "encoding": ["cp1250", "utf-16", "hex", "idna", "unicode_escape", "", "\0"],
        "date_order": ["day_first", "month_first", "year_first"],
    }
    return header, {"file": "table.csv"} | sometimes(r, 0.05, keys)


def as_cell(r, text, place, is_odd):
    """As Excel saves that text, or else of any type and number format."""
    kind, style = "n" if text.replace(".", "", 1).isdecimal() else "inlineStr", 0
    if text.startswith("2024-03-") and r.random() < 0.9:
        kind, style, text = "n", 1, str(45351 + int(text[-2:]))
    if is_odd:
        kind = r.choice([*"nnnnnsbed", "str", "inlineStr", ""])
        style, text = r.choice([0, 0, 1, 1, 2, 3, 4, 99]), r.choice(NUMBERS + DATES + SERIALS * 4)
        place = r.choice([place] * 150 + PLACES)
    text = escape(text)
    value = f"<is><t>{text}</t></is>" if kind == "inlineStr" else f"<v>{text}</v>"
    value = r.choice([value] * 4 + [f"<f>1/0</f>{value}", "<f>A1</f>", ""]) if is_odd else value
    attributes = [f'r="{place}"', f's="{style}"', f't="{kind}"'][r.random() < 0.02 :]
    return f"<c {' '.join(r.sample(attributes, len(attributes)))}>{value}</c>"


def as_sheet(r, rows):
    chance, top = r.choice([0, 0, 0.02, 0.1, 0.5]), r.choice([1, 1, 3])
    lines = []
    for line, row in enumerate(rows, top):
        is_odd = [r.random() < chance / (5 if line == top else 1) for _ in row]
        found = (as_cell(r, c, f"{chr(65 + n)}{line}", is_odd[n]) for n, c in enumerate(row))
        lines.append(
            f'<row r="{r.choice([line] * 2000 + [0, 2**31, 10**6])}">{"".join(found)}</row>'
        )
    size = r.choice([""] * 9 + [f'<dimension ref="{r.choice(PLACES)}:{r.choice(PLACES)}"/>'])
    return f"<worksheet>{size}<sheetData>{''.join(lines)}</sheetData></worksheet>"


def write_workbook(r, folder, needed, _):
    """Its XML is written here, as a library would refuse the odd cells."""
    header, rows = plain_table(r, needed)
    tables = [[header, *rows], *r.choice([[], [], [[]], [[["notes"]]], [[header, *rows]]])]
    names = range(len(tables))
    sheets = "".join(f'<sheet name="s{n}" sheetId="{n + 1}" r:id="id{n}"/>' for n in names)
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    links = "".join(
        f'<Relationship Id="id{n}" Type="{kind}/worksheet" Target="worksheets/{n}.xml"/>'
        for n in names
    )
    root = f'<Relationship Id="id" Type="{kind}/officeDocument" Target="xl/workbook.xml"/>'
    styles = "".join(f'<xf numFmtId="{each}"/>' for each in (0, 14, 21, 22, 46))  # dates and times
    parts = {
        "[Content_Types].xml": "<Types/>",
        "_rels/.rels": f"<Relationships>{root}</Relationships>",
        "xl/workbook.xml": f'<workbook xmlns:r="{kind}"><workbookPr date1904="{r.choice("0001")}"/>'
        f"<sheets>{sheets}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": f"<Relationships>{links}</Relationships>",
        "xl/styles.xml": f"<styleSheet><cellXfs>{styles}</cellXfs></styleSheet>",
        "xl/sharedStrings.xml": f'<sst uniqueCount="{r.choice(["1"] * 200 + NUMBERS)}">'
        "<si><t>5</t></si></sst>",
        **{f"xl/worksheets/{n}.xml": as_sheet(r, tables[n]) for n in names},
    }
    if r.random() < 0.2:
        name = r.choice([*parts, "xl/worksheets/0.xml"])
        parts[name] = r.choice([spoilt(r, parts[name])] * 4 + [""])
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name in filter(parts.get, parts):
            archive.writestr(zipfile.ZipInfo(name), parts[name], zipfile.ZIP_DEFLATED)
    raw = bytearray(packed.getvalue())
    if r.random() < 0.2:
        for _ in range(r.choice([1, 1, 4])):
            raw[r.randrange(len(raw))] = r.randrange(256)
        raw = r.choice([raw, raw, raw, raw[: r.randrange(len(raw))], OLD_EXCEL + raw])
    (folder / "table.xlsx").write_bytes(raw)
    return header, {"file": "table.xlsx"} | sometimes(r, 0.1, {"sheet": ["s0", "s1", "", "\0"]})


def read_column(r, folder, day_columns, odd_cells, write=write_table):
    wanted = r.choice(QUANTITIES)
    named = [wanted.name] if r.random() < 0.9 else ["5", "6", "8-9"]
    header, keys = write(r, folder, named + day_columns, odd_cells)
    choices = {
        "column": header,
        "count": [*header, False, True],
        "raise_by": [*header, f"1/{header[0]}", header, False, []],
        "day": [*header, day_columns, header, []],
        "day_is": ["day_of_run", "day_of_year"],
        "day_one": [date.min, date.max, date(2024, 2, 29), spoilt(r, r.choice(DATES))],
        "same_day": ["sum", "mean"],
        "multiply_by": EXTREMES,
        "add": EXTREMES,
    }
    options = ColumnFile.parse(keys | sometimes(r, 0.07, choices), "fuzz")
    start = r.choice([None, date(2024, 3, 1), date(2024, 3, 1)])
    with suppress(InputError):
        table = read_table(options, folder, [])
        overview.layout(table), overview.columns(table), advice(table, options.column)
    if day_columns and r.random() < 0.6:
        read_series(options, folder, wanted, [], start)
    else:
        found = read_sample(options, folder, wanted, [], dated=bool(day_columns), start_date=start)
        pooled(found, wanted, [])


def cells(r, folder):
    read_column(r, folder, [], NUMBERS)


def dates(r, folder):
    read_column(r, folder, r.choice(DAY_COLUMNS), DATES * 2 + NUMBERS)


def workbooks(r, folder):
    read_column(r, folder, r.choice([[], [], ["date"], *DAY_COLUMNS]), [], write_workbook)


def filters(r, folder):
    header, keys = write_table(r, folder, ["taxon", *r.choice(DAY_COLUMNS)], NUMBERS + DATES)
    names = [*header, "date", "date.min", f"{header[0]}.max", f"{header[0]}#2", spoilt(r, "taxon")]
    where = {name: any_value(r) for name in r.sample(names, r.choice([1, 1, 2]))}
    if r.random() < 0.6:  # A filter that keeps rows reaches further.
        name = r.choice(header)
        label, ends = COLUMNS[name](r, 0), r.choice([(0, 1e9), (date(2024, 3, 1), "2024-03-09")])
        wanted = [label, [label, any_value(r)], dict(zip(["min", "max"], ends, strict=True))]
        where = {name: r.choice(wanted)} | r.choice([{}, {}, where])
    filtered(read_table(TableFile.parse(keys | {"where": where}, "fuzz"), folder, []), [])


def arithmetic(r, depth):
    if not depth:
        return r.choice(["a", "b.c", "b['c']", "a[3]", "2", "0", "1e999", "1j", r.choice(NUMBERS)])
    first, second = arithmetic(r, depth - 1), arithmetic(r, r.randrange(depth))
    operator = r.choice([*"+-*/^<>%@,", "<=", "==", "!=", "and", "or", "if a else", "≤", ":="])
    function = r.choice([*expressions.FUNCTIONS, "", "-", "not ", "a", "lambda:", "await ", "*"])
    calls = [f"{function}({first})", f"{function}({first}, {second})", f"f'{{{first}}}'"]
    return r.choice([*[f"{first} {operator} {second}"] * 4, *calls, f"{first}[{second}]"])


def expression(r, _):
    text = spoilt(r, arithmetic(r, r.randrange(4)), [*MARKS, "\ud800", "-" * 400, "+a" * 240])
    values = np.array(EXTREMES, float)
    with suppress(InputError):
        tree = expressions.parse(text)
        expressions.evaluate(tree, dict.fromkeys(expressions.names_in(tree), values))
    compared = r.choice([text, f"a < {text}"])
    Constraint.parse(compared, ["a", "b.c"], "fuzz").holds({"a": values, "b.c": values})


def spoil_dataset(r, data):
    name = r.choice([*data.variables])
    variable, dimension = data[name].variable, r.choice([*data.dims])
    values, attributes = variable.values.copy(), dict(variable.attrs)
    match r.randrange(8):
        case 0:
            return data.drop_vars(name)
        case 1:
            cuts = [slice(0), slice(1), slice(2), slice(None, None, -1), 0]
            return data.isel({dimension: r.choice(cuts)}) if data.sizes[dimension] else data
        case 2:
            return data.transpose(*reversed([*data.dims]))
        case 3 | 4:
            keys = "units calendar standard_name flag_values flag_meanings cf_role scale_factor "
            keys += "sample_dimension instance_dimension missing_value valid_range axis add_offset"
            words = [*UNITS, "noleap", "360_day", "time", "latitude", "trajectory_id", dimension]
            value = r.choice([spoilt(r, r.choice(words)), r.choice(EXTREMES), [1, 2]])
            attributes[r.choice([*attributes, *keys.split()])] = value
        case 5:
            values = values.astype(r.choice([str, bool, "i1", "u4", "i8", "f4", "f8"]))
        case _:
            values = values.astype(r.choice([values.dtype, float]))
            places = [r.randrange(values.size) for _ in range(r.choice([1, 3]))]
            values.flat[r.choice([places, places, slice(None)])] = r.choice(EXTREMES)
    return data.assign({name: (variable.dims, values, attributes)})


def write_tracks(r, folder):
    d = track_files.drifters(
        r.choice([1, 2, 5]), r.choice([2, 4]), r.choice([6, 8]), r.randrange(9)
    )
    layout = r.choice("opendrift parcels3 ladim ichthyop cms contiguous indexed rows rows".split())
    data, path = getattr(track_files, f"as_{layout}")(d), folder / "tracks"
    if layout == "rows" and r.random() < 0.6:
        data["status"] = r.choices(["active"] * 9 + ["stranded"], k=len(data))
        rows = data.astype(str).to_numpy().tolist()
        path.write_bytes(as_text(r, [*data], rows, NUMBERS + DATES).encode())
        return path
    data = data.to_xarray().drop_vars("index") if layout == "rows" else data
    for _ in range(r.choice([1, 1, 2, 4])):
        data = spoil_dataset(r, data)
    if layout == "rows":
        data.to_dataframe().to_parquet(path, index=False)
    elif r.random() < 0.05:
        data.to_zarr(path, zarr_format=2)
    else:
        data.to_netcdf(path, engine=r.choice(["scipy", "scipy", "h5netcdf"]))
    if path.is_file() and r.random() < 0.1:
        raw = bytearray(path.read_bytes())
        raw[r.randrange(len(raw))] = r.randrange(256)
        path.write_bytes(r.choice([raw, raw, raw[: r.randrange(len(raw))]]))
    return path


def tracks(r, folder):
    try:
        with warnings.catch_warnings(action="ignore"):
            path = write_tracks(r, folder)
    except Exception as error:
        raise Unwritable from error
    names = [
        "eggs",
        "lon",
        "lat",
        "time",
        "status",
        "temperature",
        "particle_id",
        "released",
        "group",
    ]
    choices = dict.fromkeys(["weight", "temperature", "particle", "time", "lat", "group"], names)
    choices |= {"time_units": UNITS, "calendar": ["noleap", "360_day", "julian", "", "none"]}
    choices |= {"max_gap_days": EXTREMES, "missing": [[0.0], [1e300]]}
    keys = sometimes(r, 0.03, choices) | sometimes(
        r, 0.2, {"where": [{r.choice(names): any_value(r)}]}
    )
    with suppress(InputError):
        if r.random() < 0.2 and is_track_file(path):
            describe_track_file(path)
    variables = r.sample(["temperature", "zooplankton", "latitude"], r.randrange(3))
    start = r.choice([None] * 9 + [date(2024, 2, 29), date.min, date.max])
    read_tracks(TrackFile.parse({"file": path.name} | keys, "fuzz"), folder, variables, start)


class Unwritable(Exception):
    """No program could have saved this input."""


TARGETS = {each.__name__: each for each in (cells, dates, workbooks, filters, expression, tracks)}
