"""An alert is sent once for each cause, whatever becomes of the webhook or the process."""

import errno
import http.server
import json
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from loopback import http_server, wait_for
from requests.adapters import HTTPAdapter

from dpdd.errors import DpddError, InputError
from dpdd.io.download.fetch import Fetched
from dpdd.production.steps import directly
from dpdd.production.watch import Check
from dpdd_flows import jobs
from dpdd_flows.jobs import summaries
from dpdd_flows.outcome import Concern, Outcome
from dpdd_flows.service import alerts, webhook
from dpdd_flows.service.webhook import chat_service
from dpdd_flows.settings import OperatorSettings


@pytest.fixture
def hook(data_dir, monkeypatch):
    """A webhook that refuses as many posts as `refusals` says."""
    hook = SimpleNamespace(refusals=0, received=[], status=204, may_answer=threading.Event())
    hook.may_answer.set()

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            hook.refusals -= 1
            hook.received += [body] * (hook.refusals < 0)
            hook.may_answer.wait()
            self.send_response(hook.status if hook.refusals < 0 else 503)
            self.end_headers()

    monkeypatch.setattr(alerts, "WAITS", (0, 0))
    with http_server(Handler) as url:
        monkeypatch.setenv("DPDD_WEBHOOK_URL", url)
        yield hook
        hook.may_answer.set()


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


def test_one_jobs_failure_does_not_silence_anothers(hook):
    def forecast(settings, step):
        raise DpddError("Down.")

    with pytest.raises(DpddError):
        jobs.run(forecast, OperatorSettings())
    for error in None, DpddError("Down."), DpddError("Down."):
        run(error)
    assert [each["job"] for each in hook.received] == ["forecast", "monthly"]


@pytest.mark.parametrize("scheme", ["http", "json"])
def test_a_hook_that_is_slow_to_answer_hears_once(hook, monkeypatch, scheme):
    assert webhook.ANSWER_SECONDS > 12
    monkeypatch.setattr(webhook, "ANSWER_SECONDS", 0.3)
    address = OperatorSettings().webhook_url.get_secret_value()
    monkeypatch.setenv("DPDD_WEBHOOK_URL", address.replace("http", scheme))
    hook.may_answer.clear()
    run(DpddError("Down."))
    assert alerts.send_waiting(OperatorSettings()) and len(wait_for(lambda: hook.received)) == 1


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


LINK = "http://127.0.0.1:4200/runs/flow-run/525b2817-4dc3-46e7-b050-4661c135ff15"
MESSAGE = "Cannot read my_sites_2.csv. Check the setting DPDD_TARGETS."


@pytest.fixture
def sent_to(hook, monkeypatch):
    """The body that a chat service would get. Whatever the address, the request goes to `hook`."""
    loopback, send = OperatorSettings().webhook_url.get_secret_value(), HTTPAdapter.send

    def divert(adapter, request, **options):
        request.url = loopback
        return send(adapter, request, **options | {"proxies": {}})

    monkeypatch.setattr(HTTPAdapter, "send", divert)
    monkeypatch.delattr(webhook, "_post")

    def body(address, status, message=MESSAGE):
        hook.status = status
        monkeypatch.setenv("DPDD_WEBHOOK_URL", address)
        alerts.alert(OperatorSettings(), "monthly", [Concern("failed", message)], link=LINK)
        assert alerts.send_waiting(OperatorSettings())
        (received,) = hook.received
        return received

    return body


DISCORD = f"https://discord.com/api/webhooks/{'1' * 18}/{'a' * 64}"
GOOGLE_CHAT = "https://chat.googleapis.com/v1/spaces/AAA/messages?key=k&token=t"
TEAMS = [
    "https://prod-1.westus.logic.azure.com:443/workflows/0a1b/triggers/manual/paths/invoke?sig=s",
    "https://default0a.1b.environment.api.powerplatform.com:443/powerautomate/automations/direct/workflows"
    "/0a1b/triggers/manual/paths/invoke?api-version=1&sp=%2Ftriggers%2Fmanual%2Frun&sv=1.0&sig=s",
]


def test_discord_gets_content(sent_to):
    assert sent_to(DISCORD, 204)["content"] == f"dpdd monthly (failed): {MESSAGE} {LINK}"


def test_google_chat_gets_no_field_that_it_does_not_know(sent_to):
    assert sent_to(GOOGLE_CHAT, 200) == {"text": f"dpdd monthly (failed): {MESSAGE} {LINK}"}


@pytest.mark.parametrize("address", TEAMS)
def test_teams_gets_an_adaptive_card(sent_to, address):
    body = sent_to(address, 202)
    (card,) = body["attachments"]
    assert (body["type"], card["contentType"]) == ("message", "application/vnd.microsoft.card.adaptive")
    assert card["content"]["type"] == "AdaptiveCard"
    assert card["content"]["body"][-1]["text"] == f"dpdd monthly (failed): {MESSAGE} [Open the run]({LINK})"


@pytest.mark.parametrize(("address", "status"), [(DISCORD, 204), (GOOGLE_CHAT, 200), (TEAMS[0], 202)])
def test_a_long_alert_arrives_with_its_cure_and_link(sent_to, address, status):
    body = json.dumps(sent_to(address, status, "No target has this name. " * 200 + "Rename it."))
    assert "Rename it" in body and LINK in body


@pytest.mark.parametrize("address", ["https://hooks.slack.com/services/T0/B0/x", "https://example.org/dpdd"])
def test_other_hooks_get_our_own_json(address):
    """Nothing is sent."""
    assert chat_service(address) is None
