"""The coming season in plain words."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from dpdd.analysis.briefing import coming_lead
from dpdd.analysis.contents import (
    PHASE_NAMES,
    enso_index,
    normal_name,
    observed_months,
)
from dpdd.analysis.layers import LEAN
from dpdd.analysis.places import area_mean, is_global
from dpdd.earth.ice import is_ice
from dpdd.earth.months import month_name, season_name
from dpdd.report.page.headline import enso_headline
from dpdd.report.page.words import chance, degrees, from_normal, percent, signed
from dpdd.sst.prepare.indices import PHASE_EDGE

_DEGREES = "\N{NO-BREAK SPACE}°C"

_CHANGE = "Since last month"
_STRENGTHS = {2.0: "very strong", 1.5: "strong or more", 1.0: "moderate or more"}

_SEAS = {
    "the north-west Pacific": (30, 50, 140, 180),
    "the north-east Pacific": (35, 58, 190, 230),
    "the western tropical Pacific": (-10, 20, 130, 160),
    "the central equatorial Pacific": (-5, 5, 170, 220),
    "the eastern equatorial Pacific": (-5, 5, 225, 275),
    "the south-east Pacific": (-35, -10, 250, 285),
    "the central South Pacific": (-45, -25, 190, 240),
    "the Coral Sea": (-25, -10, 146, 165),
    "the Tasman Sea": (-45, -30, 150, 172),
    "the South China Sea": (4, 22, 106, 120),
    "the Bay of Bengal": (6, 22, 80, 95),
    "the Arabian Sea": (6, 24, 54, 74),
    "the southern Indian Ocean": (-40, -15, 55, 105),
    "the Mediterranean": (31, 44, 0, 27),
    "the subpolar North Atlantic": (48, 62, -50, -15),
    "the north-west Atlantic": (30, 45, -75, -45),
    "the Caribbean": (10, 20, -83, -62),
    "the tropical North Atlantic": (6, 22, -56, -20),
    "the South Atlantic": (-40, -10, -35, 10),
}


@dataclass(frozen=True)
class Card:
    """One topic: a figure, what the figure is, and a few sentences. `tone` is warm, cool or plain."""

    topic: str
    figure: str
    meaning: str
    text: str
    tone: str = "plain"
    headline: str = ""


@dataclass(frozen=True)
class Summary:
    period: str
    lead: int
    headline: str
    cards: list[Card]


def summarise(forecast: xr.Dataset) -> Summary:
    """Of a single forecast, for the season nearest to the coming one that it holds."""
    lead = coming_lead(forecast.lead)
    unread = ["quantile_level", "lag", "driver", "tercile_edge"]
    season = forecast.sel(lead=lead).drop_dims(unread, errors="ignore").compute()
    is_season = "season_tercile_probability" in forecast
    period = (season_name if is_season else month_name)(season.valid_time.values)
    topics = _enso(forecast, lead), _warmth(season), _heatwaves(season), _change(forecast)
    cards = [card for card in topics if card]
    return Summary(period, lead, " ".join(card.headline for card in cards if card.headline), cards)


def enso_move(forecast: xr.Dataset) -> Card | None:
    """How the outlook for ENSO's coming season has moved. `forecast` is from `with_last_month`."""
    if "index_earlier" not in forecast:
        return None
    compared = forecast.index_earlier.dropna("climate_index", how="all")
    if (index := enso_index(compared.to_dataset())) is None:
        return None
    lead = coming_lead(compared.sel(climate_index=index).dropna("lead").lead)
    season = forecast.sel(lead=lead, climate_index=index)
    step, when = float(season.index_mean - season.index_earlier), season_name(season.valid_time.values)
    now = signed(season.index_mean) + _DEGREES
    text = f"The {index.upper()} forecast for {when} has {_moved(step)}, and is {now}"
    if "earlier_enso_probability" in season:
        odds = season[["earlier_enso_probability", "enso_probability"]].sel(enso_index=index).to_dataarray()
        phase = _by_odds(odds.max("variable").drop_sel(phase="neutral"))[0]
        before, after = map(chance, odds.sel(phase=phase))
        went = f"is still {after}" if before == after else f"went from {before} to {after}"
        text += f". The chance of {PHASE_NAMES[phase]} {went}"
    tone = "plain" if abs(step) < 0.05 else "warm" if step > 0 else "cool"
    return Card(_CHANGE, f"{signed(step)} °C", f"in the outlook for the {index.upper()}", f"{text}.", tone)


def _moved(step: float) -> str:
    return (
        "hardly moved" if abs(step) < 0.05 else f"{'risen' if step > 0 else 'fallen'} by {degrees(abs(step))}"
    )


def _change(forecast: xr.Dataset) -> Card | None:
    cards = [card for card in (enso_move(forecast), _sea_move(forecast), _surprise(forecast)) if card]
    if not cards:
        return None
    sentences = [card.text for card in cards]
    if forecast.attrs["is_remade"]:
        sentences.append(
            "Last month's forecast had other inputs or another version of dpdd, which also counts."
        )
    return replace(cards[0], text=" ".join(sentences))


def _sea_move(forecast: xr.Dataset) -> Card | None:
    if "sst_earlier" not in forecast:
        return None
    month = forecast.sel(lead=coming_lead(forecast.sst_earlier.dropna("lead", how="all").lead))
    step, when = area_mean(month.sst_mean - month.sst_earlier), month_name(month.valid_time.values)
    text = f"Averaged over the map, the outlook for {when} has {_moved(step)}."
    return Card(_CHANGE, f"{signed(step)} °C", f"in the outlook for {when}", text)


def _surprise(forecast: xr.Dataset) -> Card | None:
    if "sst_expected" not in forecast or "observed_sst" not in forecast:
        return None
    (low, mean, high), observed = forecast.sst_expected, forecast.observed_sst.sel(lag=0).compute()
    counted = (observed + mean).notnull() & ~is_ice(mean.values)
    if not counted.any():
        return None
    inside, above, below = (
        percent(area_mean(side.where(counted)))
        for side in ((low <= observed) & (observed <= high), observed > high, observed < low)
    )
    text = (
        f"{month_name(forecast.init.values)} came in within the forecast's 90% range over {inside} "
        f"of open water, above it over {above} and below it over {below}."
    )
    return Card(_CHANGE, inside, "of open water came in as forecast", text)


def _enso(forecast: xr.Dataset, lead: int) -> Card | None:
    if "enso_probability" not in forecast or (index := enso_index(forecast)) is None:
        return None
    odds = forecast.enso_probability.sel(enso_index=index)
    sentences, now = [], None
    if "observed_index" in forecast and forecast.observed_index.sel(climate_index=index).notnull().any():
        observed = forecast.observed_index.sel(climate_index=index).values
        months = observed_months(forecast)[np.isfinite(observed)]
        latest = round(float(observed[np.isfinite(observed)][months.argmax()]), 1)  # as it is printed
        now = "neutral" if abs(latest) < PHASE_EDGE else "el_nino" if latest > 0 else "la_nina"
        sentences.append(
            f"The {index.upper()} stood at {signed(latest)}{_DEGREES} in {season_name(months.max())}."
        )
    news = enso_headline(odds, lead, now)
    told = {"lead": news.lead, "phase": news.phase}
    if index != "oni" and "oni" in forecast.enso_index:
        plain = chance(forecast.enso_probability.sel(told | {"enso_index": "oni"}))
        sentences.insert(
            0,
            f"That is by the Relative Oceanic Niño Index (RONI), which takes out the whole tropics' "
            f"warmth. By the ONI it is {plain}.",
        )
    if "enso_exceedance" in forecast and news.phase != "neutral":
        sentences.extend(_strength(forecast.enso_exceedance.sel(enso_index=index), news.phase))
    if news.lead != lead:
        sentences.append(f"Before that, {_all_odds(odds.sel(lead=lead))}.")
    elif later := [step for step in forecast.lead.values.tolist() if step > lead]:
        ahead = odds.sel(lead=min(later, key=lambda step: abs(step - lead - 4)))
        sentences.append(f"Further ahead, {_all_odds(ahead)}.")
    subject = "neither El Niño nor La Niña" if news.phase == "neutral" else PHASE_NAMES[news.phase]
    when = f" in {season_name(odds.sel(told).valid_time.values)}" if news.lead != lead else ""
    tone = {"el_nino": "warm", "la_nina": "cool"}.get(news.phase, "plain")
    figure, meaning = chance(odds.sel(told)), f"chance of {subject}{when}"
    return Card("El Niño and La Niña", figure, meaning, " ".join(sentences), tone, news.text)


def _all_odds(odds: xr.DataArray) -> str:
    each = [f"{chance(odds.sel(phase=key))} {_phase_name(key)}" for key in _by_odds(odds)]
    return f"for {season_name(odds.valid_time.values)}, the odds are {_listed(each)}"


def _strength(reached: xr.DataArray, phase: str) -> list[str]:
    """The strongest grade that some season is likelier than not to reach."""
    for threshold, grade in _STRENGTHS.items():
        odds = (
            reached.sel(threshold=threshold) if phase == "el_nino" else 1 - reached.sel(threshold=-threshold)
        )
        if (peak := odds.isel(lead=odds.values.argmax())) >= 0.5:
            when = season_name(peak.valid_time.values)
            return [f"The chance that {PHASE_NAMES[phase]} is {grade} in {when} is {chance(peak)}."]
    return []


def _warmth(season: xr.Dataset) -> Card:
    sea = "the ocean" if is_global(season) else "the region"
    anomaly = area_mean(season.sst_mean - season.sst_normal)
    month, normal = month_name(season.valid_time.values), normal_name(season)
    odds = season.get("season_tercile_probability", season.get("tercile_probability"))
    if odds is None or odds.isnull().all():
        meaning = f"from the {normal} normal in {month}"
        headline = f"On average, {sea} should be {from_normal(anomaly)}."
        return Card("Warm and cool seas", f"{signed(anomaly)} °C", meaning, "", headline=headline)

    favoured = ((odds == odds.max("tercile")) & (odds > LEAN)).where(odds.notnull())
    shares = {
        tone: area_mean(favoured.sel(tercile=tercile))
        for tone, tercile in (("warm", "above"), ("cool", "below"))
    }
    tone, other = sorted(shares, key=shares.__getitem__, reverse=True)
    lesser = percent(shares[other]) if shares[other] >= 0.005 else "hardly any"
    sentences = [f"Against the {normal} normal, {lesser} leans {other}."]
    for word, tercile in ("Warmth", "above"), ("Cool water", "below"):
        if seas := _leading_seas(odds.sel(tercile=tercile), 0.55):
            sentences.append(f"{word} is likeliest in {seas}.")
    sentences.append(f"On average, {month} should be {from_normal(anomaly)}.")
    if shares[tone] < 0.25:
        headline = f"Little of {sea} leans warm or cool."
    elif shares[tone] < 1.5 * shares[other]:
        headline = "Warm and cool seas are about evenly matched."
    elif shares[tone] < 0.4:
        headline = f"Parts of {sea} lean {tone}."
    else:
        headline = f"{'Most' if shares[tone] > 0.55 else 'Much'} of {sea} leans {tone}."
    meaning = f"of open water leans {tone}"
    return Card("Warm and cool seas", percent(shares[tone]), meaning, " ".join(sentences), tone, headline)


def _heatwaves(season: xr.Dataset) -> Card | None:
    if "heatwave_probability" not in season or season.heatwave_probability.isnull().all():
        return None
    share = area_mean(season.heatwave_probability)
    sentences = [f"In {normal_name(season)} the share was about 10%."]
    if "detrended_heatwave_probability" in season:
        detrended = area_mean(season.detrended_heatwave_probability)
        sentences.append(f"With the long-term trend taken out, the forecast is {percent(detrended)}.")
    if seas := _leading_seas(season.heatwave_probability, 0.4):
        sentences.append(f"The risk is highest in {seas}.")
    meaning = f"of open water expected in a heatwave in {month_name(season.valid_time.values)}"
    return Card(
        "Marine heatwaves", percent(share), meaning, " ".join(sentences), "warm" if share > 0.15 else "plain"
    )


def _leading_seas(probability: xr.DataArray, least: float) -> str:
    """Up to two named seas whose mean probability passes `least`. A regional grid may cut them, so none."""
    if not is_global(probability):
        return ""
    means = {name: area_mean(probability, box) for name, box in _SEAS.items()}
    leading = sorted((name for name in means if means[name] >= least), key=means.__getitem__, reverse=True)
    return _listed(leading[:2])


def _by_odds(odds: xr.DataArray) -> list[str]:
    return odds.phase.values[np.argsort(-odds.values)].tolist()


def _phase_name(phase: str) -> str:
    return phase if phase == "neutral" else PHASE_NAMES[phase]


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
