import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sensa import SensaError
from sensa.text.numbers import NumberError, parse_cell, parse_number
from sensa.text.tables import Table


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
        ("run,y,y\n0,1,2\n", "two columns are named 'y'"),
        (b"PK\x03\x04....", "spreadsheet"),
    ],
)
def test_what_is_ambiguous_or_broken_is_named(folder, content, expected):
    with pytest.raises(SensaError, match=expected):
        table = Table.from_file(folder.write("t.csv", content), ["run"])
        table.column(table.require("y"))


@given(st.lists(st.sampled_from([*',;\t \n\r"#%-1.', "run", "y", "2,5", "NA", "\n", "\0", "\x0c"]), max_size=25))
def test_any_text_gives_a_table_or_our_error(tokens):
    with contextlib.suppress(SensaError):
        table = Table.from_text("".join(tokens), "t", ["run"])
        assert len({len(table.column(i)) for i in range(len(table.names))}) <= 1
