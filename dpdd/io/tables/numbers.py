"""Numbers as people and programs write them, and the values that stand for none."""

import math
import re
from collections.abc import Sequence

import numpy as np

from dpdd.io.tables.table import Row, Table

_BLANKS = {
    *("", "nan", "na", "n/a", "#n/a", "<na>", "null", "none", "missing", "mm", "-", "--", "---", "—", "."),
    "#div/0!",  # a spreadsheet's mean of nothing
}
_PLAIN = str.maketrans("−–－＋．，０１２３４５６７８９", "---+.,0123456789")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([ed][-+]?\d+)?", re.ASCII | re.IGNORECASE)
_NINES = [float(f"{'9' * whole}.{'9' * decimals}") for whole in range(1, 7) for decimals in range(4)]
_FEWEST_TO_JUDGE = 20  # distinct values
_FARTHEST = 8  # from the median, in spans from the 5% to the 95% quantile


def number(cell: str) -> float | None:
    """A cell's value: NaN for a blank or a word such as NA, and None for other text. 1,5 is 1.5."""
    if _NUMBER.fullmatch(cell) and "d" not in cell.lower():
        return float(cell)
    text = re.sub(r"(?<=\d)[\s'’](?=\d{3}\b)", "", cell.translate(_PLAIN)).removeprefix("'")
    if text.lower() in _BLANKS or set(text) == {"*"}:
        return math.nan
    if "," in text and ("." in text or text.count(",") > 1):  # one of them groups the thousands
        comma_is_decimal = text.count(",") == 1 and text.rfind(",") > text.rfind(".")
        text = text.replace("." if comma_is_decimal else ",", "")
    text = text.replace(",", ".")
    return float(text.lower().replace("d", "e")) if _NUMBER.fullmatch(text) else None


def has_value(cell: str) -> bool:
    value = number(cell)
    return value is not None and not math.isnan(value)


def is_numeric(cells: Sequence[str]) -> bool:
    """Whether a column holds more numbers than words."""
    values = [number(cell) for cell in cells]
    return sum(value is not None and not math.isnan(value) for value in values) > values.count(None)


def read_numbers(table: Table, rows: Sequence[Row], cells: Sequence[str]) -> np.ndarray:
    """One series' cells, each from its row. Text is refused."""
    values = [number(cell) for cell in _without_thousands_marks(cells, table.separator)]
    if None in values:
        at = values.index(None)
        raise table.error(rows[at], f"{cells[at][:40]!r} is not a number. Leave a missing value empty.")
    return np.array(values, float)


def without_fill(values: np.ndarray) -> np.ndarray:
    """NaN for fill values: a row of nines far from the other values, or any value very far from them."""
    values = np.where(np.abs(values) >= 1e19, np.nan, values)
    is_nines = np.isin(np.abs(values).round(3), _NINES)
    others = np.unique(values[~is_nines & np.isfinite(values)])
    if not others.size:
        return np.full_like(values, np.nan)
    if others.size >= _FEWEST_TO_JUDGE:
        low, median, high = np.quantile(others, [0.05, 0.5, 0.95], method="nearest")
        values[np.abs(values - median) > _FARTHEST * (high - low)] = np.nan
    rest = values[~is_nines & np.isfinite(values)]
    values[is_nines & (np.abs(values - rest.mean()) > 5 * rest.std())] = np.nan
    return values


def _without_thousands_marks(cells: Sequence[str], separator: str | None) -> Sequence[str]:
    """1,004 is about a thousand if the series' other values are, and none has a decimal comma.

    The same holds for 1.004 in files whose separator leaves the comma free for decimals.
    """
    for mark in "," if separator in (",", None) else ",.":
        grouped = re.compile(rf"[-+−]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+")
        unclear = [cell for cell in cells if mark in cell and grouped.fullmatch(cell)]
        if not unclear:
            continue
        others = [cell for cell in cells if not grouped.fullmatch(cell)]
        if any(re.search(rf"\{mark}\d*$", cell) for cell in others):
            continue
        sizes = [abs(value) for value in map(number, others) if value and math.isfinite(value)]
        sizes = [size for size in sizes if size not in _NINES]
        as_thousands = np.median([abs(number(cell.replace(mark, "")) or 0) for cell in unclear])
        halfway = as_thousands / math.sqrt(1000)  # between the two readings, by ratio
        groups_thousands = np.median(sizes) > halfway if sizes else separator == ","
        if groups_thousands:
            cells = [cell.replace(mark, "") if grouped.fullmatch(cell) else cell for cell in cells]
    return cells
