"""Monthly series in the climate centres' layouts, and as people save them."""

import numpy as np
import pandas as pd
import pytest

from dpdd import InputError
from dpdd.io.tables.predictors import read_predictors

MONTHS = pd.date_range("1998-01", periods=36, freq="MS")
VALUES = np.random.default_rng(0).normal(size=36).round(1)
GAPPY = np.where(np.arange(36) >= 33, np.nan, VALUES)


def by_month(row, head="", values=VALUES):
    return head + "".join(row(month, value) + "\n" for month, value in zip(MONTHS, values, strict=True))


def by_year(cell, fill, scale=1):
    rows = np.nan_to_num(scale * GAPPY, nan=fill).reshape(3, 12)
    return "".join(f"{1998 + n}" + "".join(map(cell.format, row)) + "\n" for n, row in enumerate(rows))


HEADING = "YEAR   JAN   FEB   MAR   APR   MAY   JUN   JUL   AUG   SEP   OCT   NOV   DEC\n"
PIVOT = pd.DataFrame(VALUES.reshape(3, 12), pd.Index([1998, 1999, 2000], name="Year"), HEADING.split()[1:])
MESES = "Ene Feb Mar Abr May Jun Jul Ago Sep Oct Nov Dic"
WHOLE = {
    "iso": by_month(lambda m, v: f"{m:%Y-%m-%d},{v}", "date,x\n"),
    "titles and YYYYMM": by_month(
        lambda m, v: f"{m:%Y%m} {v:E}", "Warm water\n5N-5S, 120E-80W\n\ndate Volume\n"
    ),
    "year and month": by_month(
        lambda m, v: f"{m.year} {m.month:4} {v:8}", "Upper 300m, 1981-2010\nYR MON x\n"
    ),
    "month names": by_month(lambda m, v: f"{m:%Y},{m:%b},{v}", "Year,Month,x\n"),
    "semicolons": by_month(lambda m, v: f"{m:%d.%m.%Y};{str(v).replace('.', ',')}\r", "\ufeffDatum;x\r\n"),
    "American": by_month(lambda m, v: f"{m.month}/15/{m:%y},{v},final", "date,x,flag\n"),
    "Excel's months": by_month(lambda m, v: f'"{m:%b-%y}"\t{v}', "month\tx\n"),
    "decimal years": by_month(lambda m, v: f"{m.year + (m.month - 0.5) / 12:.3f} {v}"),
    "pandas' row numbers": pd.DataFrame({"time": MONTHS, "x": VALUES}).to_csv(),
    "Sydney's midnights": pd.Series(
        VALUES, MONTHS.tz_localize("Australia/Sydney").tz_convert("UTC")
    ).to_csv(),
    "the year's mean first": PIVOT.assign(Annual=7)[["Annual", *PIVOT]].to_csv(),
    "months in the alphabet's order": PIVOT.sort_index(axis=1).to_csv(),
    "a column headed #": by_month(lambda m, v: f"{12 * m.year + m.month},{m:%Y-%m},{v}", "#,date,x\n"),
    "a note under no heading": by_month(lambda m, v: f"{m:%Y-%m},{v},{'7' * (m.month == 1)}", "date,x,\n"),
    "noon on the last day": by_month(
        lambda m, v: f"{m + pd.offsets.MonthEnd():%F}T12:00:00Z,{v}", "date,x\n"
    ),
    "a date of issue": by_month(
        lambda m, v: f"{m + pd.DateOffset(months=1):%F},{m:%Y-%m},{v}", "published,month,x\n"
    ),
    "exponents": by_month(lambda m, v: f" {m.year:.7e} {m.month:.7e} {v:.7e}"),
    "Spanish": PIVOT.set_axis(MESES.split(), axis=1).rename_axis("Año").to_csv(),
    "DECJAN": PIVOT.set_axis(np.roll(PIVOT.columns, 1) + PIVOT.columns, axis=1).to_csv(),
    "years, counts and units": by_month(
        lambda m, v: f"{m:%Y-%m},{m.year},{12 * m.year + m.month},{v}", "when,vintage,n,x\n(UTC),,,(m)\n"
    ),
    "a year merged over its months": by_month(
        lambda m, v: f"{m.year if m.month == 1 else ''},{m:%b},{v}", "Year,Month,x\n"
    ),
    "a month's name and a blank": by_month(lambda m, v: f"{m:%b %Y} {v}", "date x\n"),
    "a rule and a footnote": by_month(lambda m, v: f"{m:%Y-%m} {v}", "date x\n---- ---\n")
    + "1991-2020 base\n",
    "a year with an asterisk": PIVOT.to_csv().replace("2000", "2000*"),
    "initials": PIVOT.set_axis(list("JFMAMJJASOND"), axis=1).to_csv(),
    "months with a unit": PIVOT.add_suffix(" (°C)").to_csv(),
    "Japanese": PIVOT.set_axis([f"{month}月" for month in range(1, 13)], axis=1).to_csv(),
    "newest first": pd.Series(VALUES, MONTHS, name="x")[::-1].to_csv(),
}
WITH_GAPS = {
    "empty cells": pd.Series(GAPPY, MONTHS, name="x").to_csv(),
    "a fill value": by_month(lambda m, v: f"{m:%Y-%m},{v}", values=np.nan_to_num(GAPPY, nan=-99.99)),
    "PSL": "1998 2000\n" + by_year("{:8.2f}", -9.5) + "  -9.5\n  SOI from CPC\n  2001 is to come\n",
    "GISS": PIVOT.where(~np.isnan(GAPPY).reshape(3, 12)).to_csv(na_rep="***"),
    "PSL's notes": "1998 2000\n" + by_year("{:8.2f}", -99.99) + "  -99.99\n 1981 2010 climatology\n",
    "fixed widths": by_month(
        lambda m, v: f"{m:%Y %m}{v:6.2f}", "yyyy mm x\n", np.nan_to_num(GAPPY, nan=-99.9)
    ),
    "CPC": "".join(
        f"850 MB WIND, 5N-5S\n   {t}\n\n{HEADING}{by_year('{:6.1f}', -999.9, n)}\n"
        for n, t in ((1, "ORIGINAL"), (2, "ANOMALY"))
    ),
    "a year to a row": HEADING.replace("   ", ",") + by_year(",{}", np.nan).replace("nan", ""),
}


@pytest.mark.parametrize("form", [*WHOLE, *WITH_GAPS])
def test_each_layout_gives_the_series(tmp_path, form):
    (path := tmp_path / "series.txt").write_text((WHOLE | WITH_GAPS)[form], "utf-8")
    first, *others = read_predictors(path)
    count = 36 if form in WHOLE else 33
    np.testing.assert_array_equal(first.months, MONTHS[:count].values.astype("M8[M]"))
    np.testing.assert_allclose(first.values, VALUES[:count])
    assert [each.values.tolist() for each in others] == [(2 * VALUES[:33]).tolist()] * (form == "CPC")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WHOLE["iso"].replace("1998-03-01", "1998-13-01"), "line 4: '1998-13-01' is not a date"),
        (WHOLE["iso"].replace("1998-03-01,", "1998-03-01,x"), "line 4: .* is not a number"),
        (WHOLE["iso"].replace("1998-03-01", "1998-02-01"), "line 4: 1998-02 comes twice"),
        (WHOLE["iso"].replace("1998-03-01,", "1998-03-01,1,"), "line 4: it has more cells"),
        (WHOLE["year and month"].replace("1998    3", "1998    3 1"), "line 5: it has 4 fields"),
        (WITH_GAPS["PSL"].replace("1999", "1999 x", 1), "line 3: it has 13 values"),
        (by_month(lambda m, v: f"{m:%Y-%m},{str(v).replace('.', ',')}"), "mark decimals too"),
        (
            by_month(lambda m, v: f"{m + pd.DateOffset(months=1):%F},{m:%F},{v}", "sent,seen,x\n"),
            "'sent', 'seen'",
        ),
        (
            by_month(lambda m, v: f"{m + pd.offsets.MonthEnd():%F}T15:00:00Z,{v}", "date,x\n"),
            "local midnights",
        ),
        (PIVOT[[*PIVOT.columns[9:], *PIVOT.columns[:9]]].to_csv(), "two calendar years"),
        (PIVOT.set_axis(list("ABCDEFGHIJKL"), axis=1).to_csv(), "do not name twelve months"),
        ("#" + PIVOT.set_axis(list("ABCDEFGHIJKL"), axis=1).to_csv(), "do not name twelve months"),
        ("time (days since 1950-01-01),x\n14610,1.5\n14641,2.5\n", "days since"),
        ("Year (water),month,x\n1991,10,1.5\n1991,11,2.5\n", "water"),
        ("date,x\n1990,1.5\n1991,2.5\n", "whole years"),
        ("date,x,flag\n1990-01,-0,25\n1990-02,1,5\n", "mark decimals too"),
        (PIVOT.to_csv().replace("2000", "2000p"), "'2000p' is not a year"),
        (HEADING + "1999" + " 1.5" * 12 + "\n1998 1.0 2.0\n", "1998 has 2 values"),
        (HEADING.replace("DEC", "DEC ANN") + "1998" + " 1.5" * 13 + "\n1999 1.0 2.0 1.5\n", "ends early"),
        ("<html>Not found</html>", "holds no series"),
        ("01/06/1990,1\n01/06/1991,2\n", "day from the month"),
    ],
)
def test_a_malformed_file_is_refused_by_its_line(tmp_path, text, message):
    (path := tmp_path / "series.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        read_predictors(path)


def test_every_numeric_column_counts_unless_one_is_picked(tmp_path):
    pd.DataFrame({"a": VALUES, "note": "fine", "b": -VALUES}, MONTHS).to_csv(path := tmp_path / "two.csv")
    assert [each.name for each in read_predictors(path)] == ["two.csv#a", "two.csv#b"]
    (picked,) = read_predictors(f"{path}#B")
    np.testing.assert_array_equal(picked.values, -VALUES)
    with pytest.raises(InputError, match="Choose from a, b"):
        read_predictors(f"{path}#c")
    with pytest.raises(InputError, match="limit of 20"):
        read_predictors([path] * 11)


def test_text_under_a_workbook_s_name(tmp_path):
    (path := tmp_path / "export.xls").write_text(WHOLE["Excel's months"])
    np.testing.assert_array_equal(read_predictors(path)[0].values, VALUES)


def test_pandas_and_xarray():
    series = pd.Series(GAPPY, MONTHS.rename("time"), name="x")
    forms = [series, series.to_period(), series.reset_index(), series.to_xarray(), {"x": series[::-1]}]
    for (found,) in map(read_predictors, forms):
        assert (found.name, str(found.months[-1]), found.values.tolist()) == (
            "x",
            "2000-09",
            VALUES[:33].tolist(),
        )
    with pytest.raises(InputError, match="index of dates"):
        read_predictors(pd.Series(VALUES))


def test_the_real_files(real_data):
    found = {each.name: each for each in read_predictors(sorted((real_data / "predictors").iterdir()))}
    assert len(found) == 10
    assert found["heat_content_index.txt#180W-100W"].values[[0, -1]].tolist() == [0.39, 0.16]
    assert np.corrcoef(found["wwv.csv"].values[:468], found["wwv-no-header.txt#3"].values)[0, 1] > 0.9


def test_a_season_counts_in_its_last_month(tmp_path):
    seasons = ["DJF", "JFM", "FMA", "MAM", "AMJ", "MJJ", "JJA", "JAS", "ASO", "SON", "OND", "NDJ"]
    PIVOT.set_axis(seasons, axis=1).to_csv(tmp_path / "oni.csv")
    (found,) = read_predictors(tmp_path / "oni.csv")
    np.testing.assert_array_equal(found.months, MONTHS.shift(1).values.astype("M8[M]"))
    (tmp_path / "oni.txt").write_text(
        by_month(lambda m, v: f"{seasons[m.month - 1]} {m.year} {v}", "SEAS YR x\n")
    )
    np.testing.assert_array_equal(read_predictors(tmp_path / "oni.txt")[0].months, found.months)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADING, "no year follows"),
        (PIVOT.to_csv().replace("1999", "199g"), "line 3: '199g' is not a year"),
    ],
)
def test_a_table_without_its_years_is_refused(tmp_path, text, message):
    (path := tmp_path / "series.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        read_predictors(path)


@pytest.mark.parametrize("fill", [-999.9, -9999.99, -9.999, -32768, 1e10])
def test_fill_values_in_a_series_are_missing(fill):
    (found,) = read_predictors(pd.Series(np.nan_to_num(GAPPY, nan=fill), MONTHS, np.float32))
    np.testing.assert_allclose(found.values, VALUES[:33], atol=1e-6)


@pytest.mark.parametrize(
    ("separator", "cells", "values"),
    [
        (",", ["998", '"1,004"', '"1,012"'], [998, 1004, 1012]),
        (",", ["998.5", '"1,004"', '"1,012.5"'], [998.5, 1004, 1012.5]),
        (",", ['"0,998"', '"1,004"', "2"], [0.998, 1.004, 2]),
        (",", ["－１．６", "２"], [-1.6, 2]),
        (",", ["1", '"1,004"', "2"], [1, 1.004, 2]),
        (",", ["998", "1.004", "990"], [998, 1.004, 990]),
        (";", ["998,5", "1.004", "1.012,5"], [998.5, 1004, 1012.5]),
        (";", ["26,125", "-999", "27,250"], [26.125, 27.25]),
    ],
)
def test_a_series_tells_its_thousands_from_its_decimals(tmp_path, separator, cells, values):
    (path := tmp_path / "x.csv").write_text(
        "".join(f"2000-0{n}{separator}{c}\n" for n, c in enumerate(cells, 1))
    )
    assert read_predictors(path)[0].values.tolist() == values
