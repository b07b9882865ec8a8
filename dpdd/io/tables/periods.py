"""Years, months and seasons as cells and headings name them."""

from functools import lru_cache

from dpdd.earth.dates import month_number
from dpdd.io.tables.numbers import number

YEAR_HEADINGS = ("year", "years", "yr", "yyyy", "yy", "ano", "anno", "annee", "jahr", "jaar", "ar")
MONTH_HEADINGS = ("month", "mon", "mo", "mm", "mes", "mese", "mois", "monat", "maand", "seas", "season")
DAY_HEADINGS = ("day", "dy", "dd", "dia", "giorno", "jour", "tag", "dag")
DATE_HEADINGS = (
    *("date", "dates", "time", "datetime", "timestamp", "t", "day", "month", "period"),
    *("yyyymm", "yyyymmdd", "yearmonth", "fecha", "datum", "data"),
)

_INITIALS = "DJFMAMJJASONDJ"
_SHORT = "dec jan feb mar apr may jun jul aug sep oct nov dec"
_ENDS = {
    **{_INITIALS[month : month + 3].lower(): month + 1 for month in range(12)},  # DJF is known in February
    **{_INITIALS[month : month + 2].lower(): month for month in range(12)},
    **{"".join(_SHORT.split()[month : month + 2]): month for month in range(12)},  # DECJAN
}


@lru_cache(maxsize=1000)
def year_in(cell: str) -> int | None:
    value = number(cell.rstrip("*"))  # which marks a footnote
    return int(value) if value is not None and 1600 <= value < 2200 and value % 1 == 0 else None


@lru_cache(maxsize=1000)
def months_after_january(cell: str) -> int | None:
    """For a month, or for a season's last month, which for NDJ is the next year's first: 0 to 12."""
    if (end := _ENDS.get(cell.lower())) is not None:
        return end
    value = number(cell)
    month = month_number(cell if value is None else f"{value:g}")
    return None if month is None else month - 1
