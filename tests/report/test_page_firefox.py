"""Sharing and saving in a second browser, on a page that is served as `dpdd serve` serves it."""

import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from dpdd_flows.service import pages

from .firefox import launched

pytestmark = pytest.mark.slow

DESKTOP, PHONE = (1280, 800), (360, 740)


@pytest.fixture(scope="module")
def firefox(tmp_path_factory):
    if not (program := shutil.which("firefox-esr") or shutil.which("firefox")):
        pytest.skip("firefox is not on the PATH")
    with launched(program, tmp_path_factory.mktemp("firefox")) as browser:
        yield browser


@pytest.fixture(params=["a file on a desktop", "served to a phone"])
def opened(request, firefox, briefing_page, monkeypatch):
    """Opens the page, and gives the size of the screen."""
    if "file" in request.param:
        firefox.open(briefing_page.as_uri(), *DESKTOP)
        yield DESKTOP
        return
    monkeypatch.setenv("DPDD_OUT", str(briefing_page.parent))
    with pages.served_alone("127.0.0.1", 0, None) as url:
        firefox.open(f"{url}/{briefing_page.name}", *PHONE)
        yield PHONE


def test_a_link_reopens_the_view(firefox, opened):
    def check_link(in_sight):
        shown = "document.querySelector('main').innerText + document.getElementById('map').toDataURL()"
        sent = firefox.evaluate(shown)
        top = "document.getElementById('map').getBoundingClientRect().top"
        before = firefox.evaluate(top)
        firefox.click("#share")
        assert abs(firefox.evaluate(top) - before) < 120  # the bar grows, but the page stays where it was
        assert firefox.is_in_sight("#link")
        firefox.open(firefox.evaluate("document.getElementById('link').value"), *opened)
        assert firefox.is_in_sight(in_sight)
        assert firefox.evaluate(shown) == sent
        return sent

    firefox.click("[data-number='3'] .row")
    firefox.click("[name=threshold]")
    firefox.type("27.25")
    assert "chance of a mean above 27.25" in check_link("#card-figures")
    for control in "#fields [value=heatwave_probability]", "#variant", "#zoom", "nav [href='#explorer']":
        firefox.click(control)
    assert "with warming removed), May 2022" in check_link("#map")


def test_charts_and_the_map_are_saved(firefox, opened, briefed):
    firefox.click("[data-number='0'] .row")
    firefox.click("#card-anomaly")
    table = pd.read_csv(firefox.download("#card-fan [aria-label^='Save CSV']"))
    site = briefed.isel(init=0, target=0)
    median = site.target_quantile.sel(quantile_level=0.5).astype(float) - site.target_normal
    np.testing.assert_allclose(table["quantile_0.5_anomaly_degC"].dropna(), median.round(2))

    outer_band, land = (0xC8, 0xE4, 0xE3), (0x8C, 0x8A, 0x85)
    for holder, name, colour in (
        ("#card-fan", "Equator-from-normal", outer_band),
        ("#map-saving", "Anomaly-May", land),
    ):
        file = firefox.download(f"{holder} [aria-label^='Save picture']")
        assert file.name.startswith(name)
        assert (np.rint(255 * imread(file)[..., :3]) == colour).all(axis=-1).mean() > 0.01
