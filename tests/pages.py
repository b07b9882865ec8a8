"""What the tests of the outlook page share."""

import re

PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}
MARKUP = "</script><img src=x onerror=console.error(1)> {{ 7 * 7 }} & <b>bold</b>"


def save(forecast, folder, digest=0):
    """Without the two large cubes, which the page does not read."""
    path = folder / f"forecast-{forecast.init.values[0].astype('M8[M]')}-{digest:012}.zarr"
    light = forecast.drop_vars(["density", "sst_member"], errors="ignore").drop_encoding().compute()
    light.to_zarr(path, zarr_format=2, write_empty_chunks=True)
    return path


def saved(page, button):
    button.focus()
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    return download.value.path()


def go_to(page, lat, lon):
    page.fill("[name=lat]", str(lat))
    page.fill("[name=lon]", str(lon))
    page.press("[name=lon]", "Enter")


def picture(page):
    return page.evaluate("document.getElementById('map').toDataURL()")


def numbers(text):
    return [float(number.replace("−", "-")) for number in re.findall(r"−?\d+(?:\.\d+)?", text)]
