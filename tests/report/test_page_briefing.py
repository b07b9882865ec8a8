"""A place's season and threshold lead its card, and every number there is one that the accessor gives."""

import numpy as np
import pandas as pd
import pytest
from pages import numbers, open_place, percents, printed, save, saved, shared_address
from playwright.sync_api import expect

from dpdd.analysis.briefing import brief
from dpdd.analysis.contents import one_init
from dpdd.report.page.outlook import write_report

pytestmark = pytest.mark.slow


def place_of(forecast, name):
    return forecast.isel(init=0).dpdd.target(name)


def told(page, words):
    """The numbers that follow those words in the card."""
    return numbers(page.inner_text("#card-text").split(words)[1])


def check_card(page, place, first, last, side, threshold):
    season = place.dpdd.period(first, last)
    odds = getattr(season.dpdd, f"probability_{side}")(threshold)
    figures = numbers(" ".join(page.locator("#card-figures strong").all_text_contents()))
    assert figures == printed(season.anomaly_mean) + percents(odds)
    assert told(page, "Expect about")[:1] == printed(season.sst_mean)
    assert told(page, "90% chance of")[:2] == printed(*season.sst_quantile.sel(quantile_level=[0.05, 0.95]))
    ahead = place.sst_member.sel(
        lead=(place.valid_time >= pd.Timestamp(first)) & (place.valid_time <= pd.Timestamp(last))
    )
    passes = ahead > threshold if side == "above" else ahead < threshold
    assert told(page, f"monthly mean {side} it")[:1] == percents(passes.any("lead").mean())
    parts = pd.read_csv(saved(page, page.locator("#card .why").get_by_text("Save CSV")), index_col="driver")
    assert set(parts.month) == {f"{first}/{last}"}
    assert parts.part_degC["total"] == round(float(season.anomaly_mean), 2)
    assert parts.part_degC.drop("total").sum() == pytest.approx(parts.part_degC["total"], abs=0.03)
    return season, parts.part_degC


def test_a_places_own_season_and_threshold_lead_its_row_and_card(visit, briefing_page, briefed, device):
    page = visit(briefing_page, **device)
    periods = [
        "November 2022 to February 2023",
        "July to September 2022",
        "February to May 2022",
        "April to June 2022",
    ]
    expect(page.locator("button.row .period-name")).to_have_text(periods)
    for row, (name, *choice) in enumerate(
        [("Equator", "2022-11", "2023-02", "above", 28), ("Tromsø Reef", "2022-07", "2022-09", "below", 24)]
    ):
        card = open_place(page, name)
        season, parts = check_card(page, place_of(briefed, name), *choice)
        np.testing.assert_allclose(parts[season.driver.values], season.anomaly_part, atol=0.0051)
        expect(card.locator(".why .sentence")).to_contain_text(periods[row])
        expect(card.locator("#card-fan :is(rect.season, path.threshold)")).to_have_count(2)
        odds = card.locator("#card-figures strong").last.inner_text()
        expect(page.locator("button.row .odds").nth(row)).to_have_text(f"{odds} {choice[2]} {choice[3]} °C")


def test_the_reader_changes_the_season_and_the_threshold(visit, briefing_page, briefed, device):
    page, place = visit(briefing_page, "#place=Plain", **device), place_of(briefed, "Plain")
    before = page.inner_text("#card")
    for first, last, side in ("2022-08", "2023-01", "above"), ("2022-01", "2022-05", "below"):
        threshold = round(float(place.dpdd.period(first, last).sst_mean) + 0.05, 2)
        page.select_option("[name=first]", label=f"{pd.Timestamp(first):%b %Y}")
        page.select_option("[name=last]", label=f"{pd.Timestamp(last):%b %Y}")
        page.select_option("[name=side]", side)
        page.fill("[name=threshold]", f"{threshold} °C".replace(".", ","))
        check_card(page, place, first, last, side, threshold)
    expect(page.locator("#card-text")).to_contain_text("includes January to March 2022 as observed")
    page.fill("[name=threshold]", "80")
    expect(page.locator("#card-remark")).to_contain_text("in °C, from −2 to 40")
    expect(page.locator("#card-figures strong")).to_have_count(1)
    page.click("[name=undo]")
    assert page.inner_text("#card") == before


def test_a_workbook_gives_the_cards_odds_in_a_season_under_way(visit, briefed, tmp_path):
    """March has passed the threshold, which April and May may yet do."""
    is_it = briefed.target == "Under way"
    to_come = place_of(briefed, "Under way").sst_member.sel(lead=[1, 2])
    threshold = round(float(to_come.min("lead").median()), 2)
    cold = briefed.assign(
        target_threshold=briefed.target_threshold.where(~is_it, threshold),
        target_observed=briefed.target_observed.where(~is_it | (briefed.lag != 0), threshold - 1),
        target_observed_normal=briefed.target_observed_normal + 5,
    )
    row = pd.read_excel(cold.dpdd.export(tmp_path / "all.xlsx"), header=10, index_col=0).loc["Under way"]
    assert (row.When, row.Threshold) == ("February to May 2022", f"below {threshold:g} °C")
    month_odds = row["Chance that a month still to come passes it"]
    assert month_odds == pytest.approx(float((to_come < threshold).any("lead").mean()))
    page = visit(write_report(save(cold, tmp_path)), "#place=Under+way")
    assert told(page, "monthly mean below it")[:1] == percents(month_odds)
    assert told(page, "chance of a mean below")[1:2] == percents(
        row["Chance that the season's mean passes it"]
    )
    assert "March 2022." in page.inner_text("#card-text").split("already below it in")[1]


def test_each_likely_phase_of_enso_has_its_outlook_where_it_matters(visit, briefing_page, briefed, device):
    page, place = visit(briefing_page, "#place=Equator", **device), place_of(briefed, "Equator")
    expect(page.locator("#card-phases")).to_contain_text("RONI of November 2022 to January 2023")
    december = briefed.isel(init=0).sel(lead=9, climate_index="roni", enso_index="roni")
    index = december.index_member
    phases = {"la_nina": index <= -0.5, "neutral": abs(index) < 0.5, "el_nino": index >= 0.5}
    likely = {phase: holds for phase, holds in phases.items() if holds.mean() >= 0.15}
    assert len(likely) > 1
    for column, (phase, holds) in enumerate(likely.items(), 2):
        season = place.dpdd.given(holds).dpdd.period("2022-11", "2023-02")
        assert numbers(
            " ".join(page.locator(f"#card-phases td:nth-child({column})").all_text_contents())
        ) == [
            *percents(december.enso_probability.sel(phase=phase)),
            *printed(
                season.sst_mean, season.anomaly_mean, *season.sst_quantile.sel(quantile_level=[0.05, 0.95])
            ),
            *percents(season.dpdd.probability_above(28)),
        ]


def test_no_phases_are_told_where_enso_makes_no_difference(visit, briefed, tmp_path):
    shuffled = np.random.default_rng(0).permutation(briefed.sizes["draw"])
    unrelated = briefed.assign(index_member=briefed.index_member.variable.isel(draw=shuffled))
    page = visit(write_report(save(unrelated, tmp_path)), "#place=Equator")
    expect(page.locator("#card-text")).to_be_visible()
    expect(page.locator("#card-phases")).to_be_hidden()


@pytest.mark.parametrize(
    ("season", "period"),
    [
        ("Jan-Mar", "January to March 2023"),  # it ended with the init
        ("Apr", "April 2022"),
        ("Dec-Apr", "December 2021 to April 2022"),
        ("Apr-Mar", "April 2022 to March 2023"),
    ],
)
def test_the_next_occurrence_is_the_first_that_is_not_over(briefed, season, period):
    target = one_init(briefed).dpdd.target("Equator").assign_coords(target_season=season)
    assert brief(target).period == period


def test_a_season_that_the_forecast_lacks_is_named_and_not_guessed(visit, briefed, tmp_path):
    gappy = briefed.assign(target_observed=briefed.target_observed.where(briefed.lag != 0)).sel(
        lead=[1, 2, 3, 6]
    )
    page = visit(path := write_report(save(gappy, tmp_path)), "#place=Equator")
    expect(page.locator("#card-remark")).to_contain_text("does not hold all of its season, November 2022 to")
    expect(page.locator("#card-figures")).to_contain_text("April to June 2022")
    page.select_option("[name=last]", label="May 2022")
    page.select_option("[name=last]", label="Sep 2022")
    expect(page.locator("#card-remark")).to_contain_text("no value for July 2022")
    shared = visit(path, shared_address(page))
    assert shared.inner_text("#card-figures") == page.inner_text("#card-figures")
    expect(open_place(page, "Under way")).to_contain_text("February to May 2022, was not observed")
    expect(page.locator("#card-figures")).to_contain_text("April to May 2022")
