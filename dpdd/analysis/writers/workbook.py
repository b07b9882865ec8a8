"""A forecast of places as an Excel workbook: a summary to read, then the numbers."""

from collections.abc import Hashable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from dpdd.analysis.writers.summary import Summary, summarise
from dpdd.analysis.writers.table import main_table, main_variables, side_table, side_variables
from dpdd.errors import InputError, warn
from dpdd.io.files import for_the_user

MOST_VALUES = 1_250_000
"""On a sheet of draws or days. The monthly draws of 200 targets fit."""

_MOST_ROWS = 1_048_575  # Excel's, less the headings
_LONGEST_TITLE = 31  # Excel's, for a sheet
_ATTRIBUTES = ("product", "source", "citation", "method", "date_issued", "dpdd_version")
_UNITS = {"degree_Celsius": "°C", "1": ""}


def write_workbook(place: xr.Dataset, path: Path) -> Path:
    """The sheets are Summary, Forecast (as the CSV file), one for each variable that is left, and About."""
    from openpyxl import Workbook

    table = main_table(place)
    if len(table) > _MOST_ROWS:
        raise InputError(f"A sheet holds {_MOST_ROWS:,} rows, not {len(table):,}. Export to a .csv file.")
    sides = side_variables(place)
    too_large = [name for name in sides if place[name].count() > MOST_VALUES]
    summary = summarise(place, table)
    with for_the_user(path) as aside:
        book = Workbook(write_only=True)
        _write_summary(book.create_sheet("Summary"), summary)
        _write_table(book.create_sheet("Forecast"), table)
        for name in sides:
            if name in too_large:
                warn(f"{path.name} leaves out {name}, which is too large. A .nc file holds it.")
            else:
                _write_table(book.create_sheet(str(name)[:_LONGEST_TITLE]), side_table(place, name))
        _write_table(book.create_sheet("About"), _about(place, too_large), width=40)
        book.save(aside)
    return path


def _write_summary(sheet: Any, summary: Summary) -> None:
    from openpyxl.styles import Font

    sheet.sheet_view.showGridLines = False
    sheet.page_setup.orientation = "landscape"
    sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight = True, 0
    widths = np.full(max(summary.table.shape[1], summary.own_seasons.shape[1]), 16)
    for table in summary.table, summary.own_seasons:
        for heading in table.select_dtypes(exclude="number"):
            column = table.columns.get_loc(heading)
            widths[column] = np.clip(table[heading].str.len().max() + 3, widths[column], 50)
    _set_widths(sheet, widths.tolist())
    sheet.append([_cell(sheet, summary.title, font=Font(bold=True, size=14))])
    sheet.append([_cell(sheet, summary.origin)])
    sheet.append([])
    _write_for_reading(sheet, summary.table)
    if len(summary.own_seasons):
        sheet.append([_cell(sheet, "Your own seasons and thresholds", font=Font(bold=True))])
        _write_for_reading(sheet, summary.own_seasons)
    for note in summary.notes:
        sheet.append([_cell(sheet, note, font=Font(color="555555"))])


def _write_for_reading(sheet: Any, table: pd.DataFrame) -> None:
    """With coloured headings, rounded numbers, and a blank row after."""
    from openpyxl.styles import Alignment, Font, PatternFill

    look = {"font": Font(bold=True, color="FFFFFF"), "fill": PatternFill("solid", fgColor="2166AC")}
    headings = []
    for heading, values in table.items():
        side = Alignment("right" if values.dtype.kind == "f" else "left", "center", wrap_text=True)
        headings.append(_cell(sheet, heading, alignment=side, **look))
    sheet.append(headings)
    formats = [_number_format(heading) for heading in table]
    for row in _rows(table):
        cells = zip(row, formats, strict=True)
        sheet.append([_cell(sheet, value, number_format=shown) for value, shown in cells])
    sheet.append([])


def _number_format(heading: str) -> str:
    if heading.startswith("Chance"):
        return "0%"
    return "+0.0;-0.0;0.0" if heading.startswith("Difference") else "0.0"


def _write_table(sheet: Any, table: pd.DataFrame, width: int = 12) -> None:
    from openpyxl.styles import Font

    sheet.freeze_panes = "A2"
    _set_widths(sheet, [max(width, len(heading) + 2) for heading in table])
    sheet.append([_cell(sheet, heading, font=Font(bold=True)) for heading in table])
    for row in _rows(table):
        sheet.append([_cell(sheet, value) if isinstance(value, str) else value for value in row])


def _about(place: xr.Dataset, too_large: list[Hashable]) -> pd.DataFrame:
    lines = [(name, "", str(place.attrs[name])) for name in _ATTRIBUTES if name in place.attrs]
    lines += [("init", "", "the last observed month"), ("lead", "months", "after init")]
    for name in *main_variables(place), *side_variables(place):
        units, meaning = (place[name].attrs.get(each, "") for each in ("units", "long_name"))
        meaning += ". Left out, since it is too large: export to a .nc file" if name in too_large else ""
        lines.append((str(name), _UNITS.get(units, units), meaning))
    return pd.DataFrame(lines, columns=["Name", "Units", "Meaning"])


def _rows(table: pd.DataFrame) -> list[list[Any]]:
    """Python's own values, with None for a gap. A float32 keeps its own digits: 28.1, not 28.100000381."""
    dates = {heading: table[heading].dt.date for heading in table.select_dtypes("datetime")}
    singles = table.select_dtypes("float32")
    digits = dict(zip(singles, singles.to_numpy().T.astype(str).astype(float), strict=True))
    plain = pd.DataFrame(dict(table.items()) | dates | digits).replace([np.inf, -np.inf], np.nan)
    return plain.astype(object).where(plain.notna() & (plain != ""), None).to_numpy().tolist()


def _cell(sheet: Any, value: Any, **style: Any) -> Any:
    """Text is stored as text, and stays so when it is edited, whatever it begins with."""
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    is_text = isinstance(value, str)
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value) if is_text else value)
    for name, setting in style.items():
        setattr(cell, name, setting)
    if is_text:
        cell.data_type, cell.quotePrefix = "s", True
    return cell


def _set_widths(sheet: Any, widths: list[float]) -> None:
    from openpyxl.utils import get_column_letter

    for number, width in enumerate(widths, start=1):
        sheet.column_dimensions[get_column_letter(number)].width = width
