"""Numbers as the page writes them. `templates/words.js` does the same in the browser."""

import xarray as xr

_DEGREES = "\N{NO-BREAK SPACE}°C"


def percent(share: float | xr.DataArray) -> str:
    """A share of an area or of cases."""
    return f"{float(share):.0%}"


def chance(probability: float | xr.DataArray) -> str:
    """A probability, which is never called certain."""
    return {"0%": "<1%", "100%": ">99%"}.get(text := percent(probability), text)


def signed(value: float | xr.DataArray) -> str:
    """Such as +0.4 or −1.2."""
    return f"{float(value):+z.1f}".replace("-", "−").replace("+0.0", "0.0")


def degrees(value: float | xr.DataArray) -> str:
    """Such as −1.8 °C."""
    return f"{float(value):z.1f}{_DEGREES}".replace("-", "−")


def from_normal(anomaly: float) -> str:
    if abs(anomaly) < 0.05:
        return "close to normal"
    return f"{degrees(abs(anomaly))} {'above' if anomaly > 0 else 'below'} normal"
