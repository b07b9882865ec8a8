"""The page's opening words say what the numbers say."""

import numpy as np
import pytest
import xarray as xr

from dpdd.report.page.summary import summarise

WARM, COOL, EVEN, ICE = [0.1, 0.2, 0.7], [0.7, 0.2, 0.1], [0.33, 0.33, 0.34], [np.nan] * 3


def forecast(terciles=(EVEN, EVEN), phases=(0.1, 0.8, 0.1), oni=0.0, leads=(1, 2, 3)):
    """Two cells, of which the first, on the equator, is twice as large."""
    init = np.datetime64("2022-10")
    coords = {
        "init": init.astype("M8[ns]"),
        "valid_time": ("lead", (init + np.array(leads)).astype("M8[ns]")),
        "lead": list(leads),
        "lat": [0, 60],
        "lon": [200],
        "lag": [-2, -1, 0],
        "tercile": ["below", "near", "above"],
        "phase": ["la_nina", "neutral", "el_nino"],
        "enso_index": ["oni"],
        "climate_index": ["oni"],
        "normal_start": 1991,
        "normal_end": 2020,
    }
    variables = {
        "sst_mean": (("lat", "lon"), [[20.0], [23.0]]),
        "sst_normal": 21.5,
        "season_tercile_probability": (("lat", "lon", "tercile"), np.array(terciles)[:, None]),
        "enso_probability": (("lead", "enso_index", "phase"), [[phases]] * len(leads)),
        "observed_index": (("lag", "climate_index"), [[-oni], [oni], [np.nan]]),
    }
    return xr.Dataset(variables, coords)


@pytest.mark.parametrize(
    ("oni", "phases", "headline"),
    [
        (-0.9, (0.95, 0.05, 0), "La Niña is very likely to continue."),
        (0.3, (0, 0.3, 0.7), "El Niño is likely to develop."),
        (0.46, (0, 0.3, 0.7), "El Niño is likely to continue."),  # it is printed as +0.5
        (1.1, (0.1, 0.55, 0.35), "El Niño is favoured to end."),
        (0.0, (0.1, 0.8, 0.1), "The tropical Pacific is likely to have neither El Niño nor La Niña."),
        (0.0, (0.3, 0.3, 0.4), "No phase of ENSO is a clear favourite."),
    ],
)
def test_the_enso_headline(oni, phases, headline):
    card = summarise(forecast(oni=oni, phases=phases)).cards[0]
    assert (card.headline, card.figure) == (headline, f"{max(phases):.0%}")
    assert "in August to October 2022" in card.text


@pytest.mark.parametrize(
    ("oni", "headline"),
    [
        (0.0, "El Niño is likely by February to April 2023."),
        (-0.6, "La Niña is likely to end, and El Niño is likely by February to April 2023."),
    ],
)
def test_an_event_after_a_neutral_season_is_the_news(oni, headline):
    quiet = forecast(oni=oni, leads=range(1, 7))
    el_nino = np.array([0.05, 0.2, 0.4, 0.6, 0.75, 0.82])
    quiet.enso_probability[:, 0] = np.transpose([0 * el_nino, 1 - el_nino, el_nino])
    card = summarise(quiet).cards[0]
    assert card.headline == headline
    assert (card.figure, card.meaning) == ("75%", "chance of El Niño in February to April 2023")
    assert "for November 2022 to January 2023, the odds are 80% neutral" in card.text


def test_an_event_under_way_keeps_the_card_though_another_may_follow():
    turning = forecast(oni=2.0, leads=range(1, 7))
    la_nina = np.array([0, 0.03, 0.1, 0.3, 0.45, 0.6])
    turning.enso_probability[:, 0] = np.transpose([la_nina, 0 * la_nina, 1 - la_nina])
    card = summarise(turning).cards[0]
    assert (
        card.headline == "El Niño is very likely to continue, and La Niña is favoured by March to May 2023."
    )
    assert (card.figure, card.meaning) == ("97%", "chance of El Niño")


@pytest.mark.parametrize(
    ("terciles", "figure", "headline"),
    [
        ((WARM, COOL), "67%", "Most of the region leans warm."),
        ((EVEN, COOL), "33%", "Parts of the region lean cool."),
        ((ICE, COOL), "100%", "Most of the region leans cool."),
        ((EVEN, EVEN), "0%", "Little of the region leans warm or cool."),
        ((ICE, ICE), "−0.5 °C", "On average, the region should be 0.5\N{NO-BREAK SPACE}°C below normal."),
    ],
)
def test_warmth_is_weighed_by_the_area_of_open_water(terciles, figure, headline):
    card = summarise(forecast(terciles)).cards[1]
    assert (card.figure, card.headline) == (figure, headline)


@pytest.mark.parametrize(
    ("leads", "period"),
    [((1, 2, 3), "November 2022 to January 2023"), ((1, 3, 6), "December 2022 to February 2023")],
)
def test_the_season_is_the_next_that_lies_wholly_ahead(leads, period):
    assert summarise(forecast(leads=leads)).period == period
