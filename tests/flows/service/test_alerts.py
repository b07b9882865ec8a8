"""An alert is sent once for each cause, whatever becomes of the webhook or the process."""

import errno
import http.server
import json
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from loopback import http_server

from dpdd.errors import DpddError, InputError
from dpdd.io.download.fetch import Fetched
from dpdd.production.steps import directly
from dpdd.production.watch import Check
from dpdd_flows import jobs
from dpdd_flows.jobs import summaries
from dpdd_flows.outcome import Concern, Outcome
from dpdd_flows.service import alerts
from dpdd_flows.service.webhook import chat_service
from dpdd_flows.settings import OperatorSettings


@pytest.fixture
def hook(data_dir, monkeypatch):
    """A webhook that refuses as many posts as `refusals` says."""
    hook = SimpleNamespace(refusals=0, received=[], status=204)

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            hook.refusals -= 1
            hook.received += [body] * (hook.refusals < 0)
            self.send_response(hook.status if hook.refusals < 0 else 503)
            self.end_headers()

    monkeypatch.setattr(alerts, "WAITS", (0, 0))
    with http_server(Handler) as url:
        monkeypatch.setenv("DPDD_WEBHOOK_URL", url)
        yield hook


def run(error=None, *, is_typed=False, stale=None, crps=None):
    def monthly(settings, step):
        if error:
            raise error
        outcome = Outcome("")
        if stale is not None:
            summaries.add_freshness(outcome, Fetched("", "ocean", "2022-06", stale=stale))
        if crps:
            summaries.add_checks(outcome, lambda: [Check(1, 1, crps, 0.3), Check(3, 1, crps, 0.4)])
        return outcome

    try:
        jobs.run(monthly, OperatorSettings(), directly, is_typed)
    except Exception as raised:
        assert raised is error


def test_a_failure_is_told_once_until_it_is_cured(hook):
    for error in [DpddError("Down.")] * 3 + [KeyError("bug"), None, DpddError("Down.")]:
        run(error)
    assert [each["message"][:5] for each in hook.received] == ["Down.", "KeyEr", "Down."]
    assert "report it" in hook.received[1]["text"]


def test_a_run_that_did_not_look_closes_nothing(hook):
    for state in {"stale": True}, {}, {"stale": True}, {"stale": False}, {"stale": True}:
        run(**state)
    for crps in 0.2, 0.5, None, 0.6, 0.2, 0.35:
        run(crps=crps)
    assert [each["event"] for each in hook.received] == ["stale"] * 2 + ["degraded"] * 2
    assert "DPDD_SOURCE" in hook.received[0]["message"] and "lead 3" not in hook.received[-1]["message"]


def test_a_mistake_in_a_form_is_no_alert_but_an_outage_is(hook):
    run(InputError("No such month."), is_typed=True)
    run(DpddError("Down."), is_typed=True)
    run(InputError("A damaged file."))
    assert [each["message"] for each in hook.received] == ["Down.", "A damaged file."]


@pytest.mark.parametrize(("refusals", "at_once"), [(2, 1), (3, 0)])
def test_an_alert_outlasts_a_webhook_that_is_down(hook, refusals, at_once):
    hook.refusals = refusals
    run(DpddError("Down."))
    assert len(hook.received) == at_once
    run()
    assert alerts.send_waiting(OperatorSettings()) and len(hook.received) == 1


def test_runs_at_once_send_one_alert(hook):
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda _: run(stale=True), range(6)))
    assert len(hook.received) == 1


def test_a_damaged_record_or_a_full_disk_silences_nothing(hook, data_dir, monkeypatch):
    data_dir.mkdir()
    (data_dir / "alerts.json").write_text('{"version": 1, "op')
    run(stale=True)

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(alerts, "write_text", full)
    run(DpddError("Down."))
    assert [each["event"] for each in hook.received] == ["stale", "failed"]


def test_a_chat_service_gets_the_alert_in_its_own_form(hook, monkeypatch):
    hook.status = 200
    address = OperatorSettings().webhook_url.get_secret_value()
    monkeypatch.setenv("DPDD_WEBHOOK_URL", address.replace("http", "mmost").rstrip("/") + "/0123456789abcdef")
    alerts.alert(OperatorSettings(), "monthly", [Concern("failed", "Down.")])
    (body,) = hook.received
    assert body["text"] == "dpdd monthly (failed): Down." and "event" not in body
    assert alerts.send_waiting(OperatorSettings()) and len(hook.received) == 1


@pytest.mark.parametrize(
    ("address", "service"),
    [
        (f"https://discord.com/api/webhooks/{'1' * 18}/{'a' * 64}", "Discord"),
        ("https://chat.googleapis.com/v1/spaces/AAA/messages?key=k&token=t", "Google Chat"),
        (
            "https://prod-1.westus.logic.azure.com:443/workflows/0a1b/triggers/manual/paths/invoke?sig=s",
            "Workflows",
        ),
        ("https://hooks.slack.com/services/T0/B0/x", None),
        ("https://example.org/notify/dpdd", None),
    ],
)
def test_which_addresses_need_their_own_form(address, service):
    """Nothing is sent."""
    found = chat_service(address)
    assert found is None if service is None else service in str(found.service_name)
