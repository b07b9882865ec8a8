"""What the tests of the outlook page share."""

import re

DESKTOP = {"viewport": {"width": 1280, "height": 800}}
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
    page.wait_for_timeout(110)  # Chromium drops the eleventh download in a second
    return download.value.path()


def go_to(page, lat, lon):
    type_place(page, f"{lat} {lon}")


def type_place(page, text):
    page.fill("[name=where]", text)
    page.press("[name=where]", "Enter")


def open_place(page, name):
    page.locator("button.row", has=page.get_by_text(name, exact=True)).click()
    return page.locator("#card")


def shared_address(page):
    """What follows the file's name in the link that Share shows."""
    page.click("#share")
    link = page.input_value("#link")
    page.click("#share")
    return link[link.index("#") :]


def printed(*values):
    """Temperatures as the page rounds them."""
    return [round(float(value), 1) for value in values]


def percents(*shares):
    """Probabilities as the page rounds them: <1% reads as 1, and >99% as 99."""
    return [min(max(int(100 * float(share) + 0.5), 1), 99) for share in shares]


def picture(page):
    return page.evaluate("document.getElementById('map').toDataURL()")


def numbers(text):
    return [float(number.replace("−", "-")) for number in re.findall(r"−?\d+(?:\.\d+)?", text)]
