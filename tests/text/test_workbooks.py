"""A workbook is read as its user sees it."""

import datetime
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sensa
from sensa.text.dates import clock_hours
from sensa.text.tables import Table
from tests.helpers import codes_in


def saved(folder, rows, formats=None, merged=(), hidden=()):
    book = openpyxl.Workbook()
    sheet = book.active
    for row in rows:
        sheet.append(row)
    for cell, number_format in (formats or {}).items():
        sheet[cell].number_format = number_format
    for area in merged:
        sheet.merge_cells(area)
    for line in hidden:
        sheet.row_dimensions[line].hidden = True
    book.save(folder.path / "t.xlsx")
    return folder.path / "t.xlsx"


def rewritten(path, pattern, replacement):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, re.sub(pattern, replacement, content))
    return path


def ranges(folder):
    folder.write("sensa.yaml", "inputs: t.xlsx\n")
    return {name: (declared.min, declared.max) for name, declared in sensa.load_spec("sensa.yaml").inputs.items()}


@pytest.mark.parametrize(
    ("stored", "number_format", "low"),
    [
        *((0.2, style, 200) for style in ("0.0%", "0.0%_)", r"0.0%_);\(0.0%\)", r'0%;\-0%;"-"', '"±"0\\ %', "[Red]0%")),
        (20, '0"%"', 200),
        (20, r"0\ \%", 200),
        (20, "0.0_%", 230),
        (20, '0.0" m"', 230),
    ],
)
def test_a_spread_that_shows_a_percentage_is_one(folder, stored, number_format, low):
    saved(folder, [[None, "name", "nominal", "spread"], [None, "a", 250, stored]], {"D2": number_format})
    assert ranges(folder) == {"a": (low, 500 - low)}


@pytest.mark.parametrize("number_format", ["[h]:mm", "[h]:mm:ss", "[mm]:ss"])
def test_elapsed_times_count_in_hours(folder, number_format):
    hours = [0.25, 12, 24, 25.5, 100.01]
    rows = [["t", "q"], *([datetime.timedelta(hours=h), 1] for h in hours)]
    table = Table.from_file(saved(folder, rows, {f"A{i}": number_format for i in range(2, 7)}))
    assert [clock_hours(row[0]) for _, row in table.rows()] == pytest.approx(hours)


def test_merged_cells_hold_for_all_that_they_span(folder):
    rows = [["Parameters"], ["name", "Range", None], [None, "min", "max"], ["a", 1, 2], ["b", None, 3], ["c", 4, 5]]
    saved(folder, rows, merged=["A1:C1", "A2:A3", "B2:C2", "B4:B5"])
    assert ranges(folder) == {"a": (1, 2), "b": (1, 3), "c": (4, 5)}


def test_the_merged_index_and_headings_that_pandas_writes(folder):
    index = pd.MultiIndex.from_product([["clay", "sand"], [1, 2, 3]], names=["soil", "rain"])
    values = np.arange(24.0).reshape(6, 4) + 0.5
    pd.DataFrame({"y": values[:, 0]}, index).to_excel("t.xlsx")
    assert [row[0] for _, row in Table.from_file(folder.path / "t.xlsx").rows()] == ["clay"] * 3 + ["sand"] * 3
    pd.DataFrame(values, columns=pd.MultiIndex.from_product([["flow", "depth"], ["mean", "max"]])).to_excel("t.xlsx")
    table = Table.from_file(folder.path / "t.xlsx")
    assert table.column(table.require("depth max")) == values[:, 3].tolist()


def test_a_formula_counts_only_once_it_has_been_computed(folder):
    path = saved(folder, [["name", "min", "max"], ["a", "=C2-50", 50]])
    for stored in (b"", b"0"):  # as openpyxl and XlsxWriter leave it
        rewritten(path, rb"</f><v ?/>|</f><v></v>", b"</f><v>%s</v>" % stored)
        with pytest.raises(sensa.SensaError, match=r"cell B2 .* never computed"):
            ranges(folder)
    rewritten(path, rb'fullCalcOnLoad="1"', b"")  # as a spreadsheet program saves it
    assert ranges(folder) == {"a": (0, 50)}


def test_hidden_rows_are_read_and_named(folder):
    table = Table.from_file(saved(folder, [["a", "y"], [1, 2], [3, 4], [5, 6]], hidden=[3, 9]))
    assert table.column(1) == [2, 4, 6] and codes_in(table) == {"hidden-rows"}
