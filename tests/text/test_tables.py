import contextlib
import math

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sensa import SensaError
from sensa.text.numbers import NumberError, parse_cell, parse_number
from sensa.text.tables import Table
from sensa.text.units import is_unit, surely_differ


@pytest.mark.parametrize(
    ("text", "value"), [("1.2D+03", 1200), ("1.2-104", 1.2e-104), ("-.5e1", -5), (" 3. ", 3), ("−2", -2)]
)
def test_number(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize("text", ["*****", "1.2abc", "1.2.3", "1_000", "1,5", "1.2D", "0x10"])
def test_never_the_leading_digits_alone(text):
    with pytest.raises(NumberError):
        parse_number(text)


@given(st.floats(allow_nan=False))
def test_a_float_reads_back_bit_for_bit(value):
    assert parse_number(repr(value)) == parse_cell(repr(value).replace(".", ","), True) == value


@given(st.text("0123456789.,+-eEdD* nai", max_size=9), st.booleans())
def test_any_cell_gives_a_number_or_our_error(text, decimal_comma):
    with contextlib.suppress(NumberError):
        assert isinstance(parse_cell(text, decimal_comma), float)


CLEAN = "run,débit é\n0,1.5\n1,-2500.0\n2,NA\n"
FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "Windows-1252 and CRLF": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "semicolons": "run;débit é\n0;1,5\n1;-2500\n2;#N/A\n",
    "tabs": "run\tdébit é\n0.0\t1.5\n1.0\t-2.5D+03\n2.0\t\n",
    "aligned": "  run    débit é\n    0     1.5000\n    1  -2.5E+003\n    2        NaN\n",
    "quoted": '"run","débit é"\n"0","1,5"\n"1","-2500"\n"2",""\n',
    "title": "Results of 3 runs, May\n# made by hand\n\nrun,débit é\n0,1.5\n\n,\n1,-2500\n2,NA\n",
    "trailing separator": "run,débit é,\n0,1.5,\n1,-2500,\n2,,\n",
    "pandas": ",run,débit é\n0,0,1.5\n1,1,-2500\n2,2,\n",
    "R": '"run" "débit é"\n"1" 0 1.5\n"2" 1 -2500\n"3" 2 NA\n',
    "units": "run,débit é\n-,m3/s\n0,1.5\n1,-2500\n2,NA\n",
    "unusual units and descriptions": "run;débit é\nnumber;flow at the weir\n;[Ml/d]\n0;1,5\n1;-2500\n2;\n",
    "units in the header": "run,débit é [m3/s]\n0,1.5\n1,-2500\n2,NA\n",
    "preamble with numbers": '"Model 6.4"\n"low","high","step"\n"-9","9","1"\n' + CLEAN,
    "preamble as wide as the table": "version,3\nseed,12\n" + CLEAN,
    "long log above": "step 1 residual 0.5\n" * 300 + CLEAN,
    "long comment above": "# licence\n" * 300 + CLEAN,
    "announced separator": "sep=;\nrun;débit é\n0;1,5\n1;-2500\n2;\n",
    "whole lines in quotes": '"run,""débit é"""\n"0,""1.5"""\n1,-2500\n2,NA\n',
    "all lines in quotes": '"run,débit é"\n"0,1.5"\n"1,-2500"\n"2,NA"\n',
    "semicolons before comments": ";a gauge; by hand\n;run  débit é\n0  1.5\n;wet\n1  -2500\n2  NA\n",
    "an empty first column": "Gauge 1\n;run;débit é\n;0;1,5\n;1;-2500\n;2;\n",
    "in a Markdown fence": "```csv\n" + CLEAN + "```\n",
    "order and case": "DÉBIT É,Run\n1.5,0\n-2500,1\nnan,2\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_as_users_save_it(folder, form):
    table = Table.from_file(folder.write("t.csv", FORMS[form]), ["run"])
    values = table.column(table.require("débit é"))
    assert table.column(table.require("run")) == [0, 1, 2] and values[:2] == [1.5, -2500] and math.isnan(values[2])


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ('run,y\n0,1.5\n1,"1,234"\n', r"t.csv:3: column 'y'.*decimals or thousands"),
        ("run,y\n0,1.5\n1,2,5\n2,3\n", r"t.csv:3: 3 cells"),
        ("run,y\n0,1\n1,*****\n", r"t.csv:3: .*outgrew"),
        ("y,z\n2,86,101,6\n3,5,102,25\n", r"t.csv:2: 4 cells where the table has 2 columns.*decimal commas"),
        ("y,z\n2,86,101\n3,5,102\n", r"t.csv:2: 3 cells"),
        ("y z\n0.5 2.5 3\n0.7 3.5 4\n", r"t.csv:2: 3 cells"),
        ("y,z\nerror,error\n1,2\n3,4\n", r"t.csv:2: column 'y': 'error'"),
        ("run,y,y\n0,1,2\n", "two columns are named 'y'"),
        (b"PK\x03\x04....", "spreadsheet"),
    ],
)
def test_what_is_ambiguous_or_broken_is_named(folder, content, expected):
    with pytest.raises(SensaError, match=expected):
        table = Table.from_file(folder.write("t.csv", content), ["run", "y"])
        table.column(table.require("y"))


@pytest.mark.parametrize(
    ("text", "names", "last"),
    [
        ("# Force\n# Time \tfx fy\tvx vy\n1 \t1 2\t4 5\n2 \t11 12\t14 15\n", "Time fx fy vx vy", [2, 11, 12, 14, 15]),
        ("# Time \t(fx fy)\n1 \t(1 2)\n2 \t(11 12)\n", "Time fx fy", [2, 11, 12]),
        ("a,b,y\nm,1,kW\n0.5,True,3\n0.7,FALSE,4\n", "a b y", [0.7, 0, 4]),
        ("width,mass\nmm,kg\n1,2\n3,4\n", "width mass", [3, 4]),
        ("Model,6.4,,\nseed,3,,\na,b,c,y\n1,2,3,4\n5,6,7,8\n", "a b c y", [5, 6, 7, 8]),
        ("Results\n0.1 2.5\n0.2 3.5\n", "", [0.2, 3.5]),
        (",0\n0,0.5\n1,0.25\n", "run", [1, 0.25]),
        ("0,1,2\n0.5,0.1,0.2\n0.6,0.3,0.4\n", "", [0.6, 0.3, 0.4]),
    ],
)
def test_the_layout_is_found_without_expected_names(text, names, last):
    table = Table.from_text(text, "t")
    columns = [table.column(i) for i in range(len(table.names))]
    assert " ".join(table.names).strip() == names
    assert [column[-1] for column in columns] == last and len(columns[0]) == 2


def test_split_numbers_are_refused_when_columns_go_by_number():
    with pytest.raises(SensaError, match="4 cells"):
        Table.from_text("y,z\n2,86,101,6\n", "t").column(0)


def test_a_first_row_of_text_data_is_kept():
    table = Table.from_text("name,dist,min,max\nm,uniform,-pi,pi\nk,uniform,0,1\n", "t", ["name"])
    assert [row[0] for _, row in table.rows()] == ["m", "k"]


def test_a_heading_for_a_whole_vector_keeps_its_column():
    table = Table.from_text("t\tU\tp\n1\t(1 2 3)\t5\n2\t(4 5 6)\t7\n", "t", ["p"])
    assert table.column(table.require("p")) == [5, 7]


def test_a_workbook(folder):
    book = openpyxl.Workbook()
    book.active.append(["Notes on these runs"])
    sheet = book.create_sheet("runs")
    for row in (["Study 3"], [], [None, "a", "y"], [None, "m", "kW"], [None, 0.1, True], [None, 1 / 3, "#N/A"]):
        sheet.append(row)
    sheet["B6"].number_format = "0%"
    book.save("t.xlsx")
    table = Table.from_file(folder.path / "t.xlsx", ["y"])
    assert table.column(table.require("a")) == [0.1, 1 / 3] and not table.warnings
    assert table.column(table.require("y")) == pytest.approx([1, math.nan], nan_ok=True)
    assert [(line, row[1][-1]) for line, row in table.rows()] == [(5, "1"), (6, "%")]
    assert table.units[table.require("y")] == "kW"
    assert "not 'runs'" in Table.from_file(folder.path / "t.xlsx").warnings[0]


@given(st.lists(st.sampled_from([*',;\t \n\r"#%-1.', "run", "y", "2,5", "NA", "\n", "\0", "\x0c"]), max_size=25))
def test_any_text_gives_a_table_or_our_error(tokens):
    with contextlib.suppress(SensaError):
        table = Table.from_text("".join(tokens), "t", ["run"])
        assert len({len(table.column(i)) for i in range(len(table.names))}) <= 1


@pytest.mark.parametrize("odd", ["9,1.5", '9,"1.5"', "9, 1.5", "# note\n9,1.5", "\n9,1.5", "9,1.5,"])
def test_chunks_give_the_same_cells_as_rows(odd, monkeypatch):
    monkeypatch.setattr("sensa.text.tables.table._CHUNK_CELLS", 6)
    table = Table.from_text("run,y\r\n" + "1,2.5\r\n" * 7 + odd + "\n" + "2,\n" * 4 + "3,4", "t")
    in_chunks = [(line, row) for lines, columns in table.chunks() for line, *row in zip(lines, *columns, strict=True)]
    assert in_chunks == list(table.rows()) and len(in_chunks) == 13


def test_units_differ_only_within_one_quantity():
    differing = ["kPa bar", "m3/s L/s", "cfs m³/s", "K °C", "°C degF", "kWh MJ", "km/h m/s", "ft m", "K M", "KiB kB"]
    others = ["g/m3 mg/L", "N/mm2 MPa", "hPa mbar", "s seconds", "degC °C", "m s", "A B", "m m/s", "ok high"]
    assert [pair for pair in differing + others if surely_differ(*pair.split())] == differing
    assert all(map(is_unit, ["W/(m K)", "kg m-2 s-1", "1/d", "-", "%", "m^2", "[anything]"]))
    assert not any(map(is_unit, ["flow", "x1", "m5", "", "1", "m-", "b"]))
