"""What an operator meets, where no Prefect server is needed to try it."""

import re
from pathlib import Path

import httpx
import pytest
from markdown_it import MarkdownIt
from prefect.utilities.schema_tools import validate
from pydantic import TypeAdapter

import dpdd
from dpdd.io.stores.opening import find_hindcast
from dpdd.production.steps import directly
from dpdd_flows import jobs
from dpdd_flows.service import pages
from dpdd_flows.settings import OperatorSettings
from dpdd_flows.ui import forms
from dpdd_flows.ui.artifacts import as_text

pytestmark = pytest.mark.slow


def test_scores_that_are_set_for_all_runs_hold_up_none(command, data_dir, monkeypatch):
    run = command("forecast", "--leads", 1, "--scores", "auto", "--no-page")
    scores = re.search(r"Skill is from hindcasts of 2014-12 to 2021-11: (.*)", run.stdout)[1]
    assert "skill" in dpdd.open_forecast(run.path) and not (data_dir / "hindcasts").exists()
    monkeypatch.setenv("DPDD_SCORES", scores)
    assert command("forecast", "--leads", 1, "--no-page").path == run.path
    hindcast = "hindcast --start 2022-01 --end 2022-01 --variables sst_mean --leads 2"
    for arguments in "forecast --no-page --leads 1 --method local", "forecast --no-page --leads 2", hindcast:
        run = command(*arguments.split())
        assert "Published without skill" in run.stdout and "skill" not in dpdd.open_forecast(run.path)

    monkeypatch.setenv("DPDD_SCORES", "gone")
    assert "without skill. gone holds no scores" in command("forecast", "--no-page", "--leads", 2).stdout
    monkeypatch.setenv("DPDD_SCORES", "auto")
    assert command(*hindcast.split()).path == run.path
    assert "is for `forecast`" in command(*hindcast.split(), "--scores", "auto").error

    for name in "newest", Path(run.path).stem:
        assert find_hindcast(OperatorSettings().folder("hindcasts"), name) == run.path
    with pytest.raises(dpdd.InputError, match=f"Choose from {Path(run.path).name}"):
        jobs.verify_published(OperatorSettings(), directly, hindcast="../forecasts")


def test_the_pages_are_listed_and_nothing_else_is_served(command, data_dir):
    out, password = data_dir / "forecasts", ("operator", "sécret")
    with pages.served_alone("127.0.0.1", 0, ":".join(password)) as url, httpx.Client(auth=password) as client:
        assert "No outlook has been issued" in client.get(f"{url}/").text
        new = Path(command("forecast").path).with_suffix(".html")
        old = Path(command("forecast", "--init", "2021-01", "--leads", 1).path).with_suffix(".html")
        listed = (out / "index.html").read_text()
        assert re.findall('href="(.*?)"', listed) == ["latest.html", new.name, old.name]
        assert client.get(url, follow_redirects=True).text == listed
        for name in "latest.html", new.name:
            assert client.get(f"{url}/{name}").content == (out / name).read_bytes() == new.read_bytes()
            assert {
                httpx.get(f"{url}/{name}", auth=auth).status_code for auth in (None, ("operator", ""))
            } == {401}

        (out / "private.html").write_text("mine")
        (out / "forecast-2000-01-000000000000.html").symlink_to(out / "private.html")
        others = "private.html", "forecast-2000-01-000000000000.html", "latest.json", "latest.zarr/.zattrs"
        assert {
            client.get(f"{url}/{name}").status_code for name in (*others, f"..%2Fforecasts%2F{new.name}")
        } == {404}

    command("prune", "--keep", 1)
    assert old.name not in (out / "index.html").read_text()
    (out / "index.html").write_text("the user's own")
    assert (
        "is not ours" in command("forecast").stderr and (out / "index.html").read_text() == "the user's own"
    )


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("SCORES", "nosuch"),
        ("SOURCE", "nosuch"),
        ("SOURCE", "."),
        ("OUT", "file/folder"),
        ("ERSST_VERSION", "v9"),
        ("SCHEDULER", "tcp://127.0.0.1:port"),
        ("WEBHOOK_URL", "127.0.0.1/secret"),
        ("PAGES_URL", "pages"),
        ("TARGETS", "nosuch.csv"),
    ],
)
def test_serve_refuses_a_bad_setting_before_it_starts(command, monkeypatch, tmp_path, name, value):
    monkeypatch.delattr("dpdd_flows.serve.own_server")
    monkeypatch.chdir(tmp_path)
    Path("file").touch()
    monkeypatch.setenv(f"DPDD_{name}", value)
    error = command("serve").error
    assert "Cannot start" in error and name in error.upper() and "secret" not in error


@pytest.mark.parametrize(
    ("field", "good", "bad"),
    [
        (forms.MonthOrEmpty, ["", "2022-06"], ["June", "2022-13", "22-06"]),
        (forms.Month, ["2022-12", "2022-12-31"], ["", "/etc"]),
        (forms.Leads, ["1-12", "1, 3, 6", "24", "1-3,12"], ["", "0", "1-36", "one", "1-"]),
        (forms.Normal, ["", "1991-2020"], ["1991", "91-20"]),
        (forms.Variables, ["", "sst_mean, sst_quantile"], ["sst", "sst_mean,mean"]),
        (forms.Baselines, ["", "trend,lim"], ["persistence"]),
        (
            forms.HindcastName,
            ["", "newest", "hindcast-2001-01-2002-01-0123456789ab.zarr"],
            ["../a", "s3://a"],
        ),
    ],
)
def test_what_a_field_takes(field, good, bad):
    schema = TypeAdapter(field).json_schema()
    faults = {text: [error.message for error in validate(text, schema)] for text in good + bad}
    assert [text for text in faults if not faults[text]] == good
    assert all(re.fullmatch(r"'[\w ,-]{20,80}' was expected", *faults[text]) for text in bad)


@pytest.mark.parametrize(
    "text", ["<b>a</b> [x](y) ![x](y) *a* _b_", "# a", "a` ``b http://127.0.0.1/`c", "&amp; \\"]
)
def test_an_inputs_words_stay_text_in_the_summary(text):
    _, inline, _ = MarkdownIt().parse(as_text(text))
    assert {each.type for each in inline.children} <= {"text", "code_inline"}
    assert "".join(each.content for each in inline.children) == text
