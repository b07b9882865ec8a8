"""The system's Firefox, driven by WebDriver BiDi. Playwright drives only a Firefox of its own making."""

import itertools
import json
import os
import re
import subprocess
import time
from contextlib import contextmanager

from websockets.sync.client import connect

PATIENCE = 60  # seconds


class Firefox:
    def __init__(self, socket, downloads):
        self._socket, self._numbers, self._downloads = socket, itertools.count(), downloads
        self._send("session.new", capabilities={})

    def open(self, url, width, height):
        """In a new tab, which the other methods then act on."""
        self._tab = self._send("browsingContext.create", type="tab")["context"]
        self._send(
            "browsingContext.setViewport", context=self._tab, viewport={"width": width, "height": height}
        )
        self._send("browsingContext.navigate", context=self._tab, url=url, wait="complete")
        _wait_for(lambda: self.evaluate("document.body.dataset.ready"))

    def evaluate(self, expression):
        """Its value, if that is text, a number or a truth value."""
        target = {"context": self._tab}
        answer = self._send("script.evaluate", expression=expression, target=target, awaitPromise=True)
        assert answer["type"] == "success", answer
        return answer["result"].get("value")

    def click(self, selector):
        """With the mouse, as a reader would."""
        node = f"document.querySelector({json.dumps(selector)})"
        if not self.is_in_sight(selector):
            self.evaluate(f"{node}.scrollIntoView({{ block: 'center' }})")
        box = json.loads(self.evaluate(f"JSON.stringify({node}.getBoundingClientRect())"))
        move = {
            "type": "pointerMove",
            "x": int(box["x"] + box["width"] / 2),
            "y": int(box["y"] + box["height"] / 2),
        }
        self._perform(
            "pointer", [move, {"type": "pointerDown", "button": 0}, {"type": "pointerUp", "button": 0}]
        )

    def type(self, text):
        self._perform("key", [{"type": kind, "value": key} for key in text for kind in ("keyDown", "keyUp")])

    def is_in_sight(self, selector):
        """Whether its middle is on the screen, and under nothing else."""
        return self.evaluate(f"""{{
            const node = document.querySelector({json.dumps(selector)});
            const {{ x, y, width, height }} = node.getBoundingClientRect();
            node.contains(document.elementFromPoint(x + width / 2, y + height / 2));
        }}""")

    def download(self, selector):
        """Click, and return the file that arrives."""
        before = set(self._downloads.iterdir())
        self.click(selector)

        def arrived():
            new = list(set(self._downloads.iterdir()) - before)
            return (
                len(new) == 1
                and new[0].suffix != ".part"
                and new[0].exists()
                and new[0].stat().st_size
                and new[0]
            )

        return _wait_for(arrived)

    def _perform(self, kind, actions):
        self._send(
            "input.performActions",
            context=self._tab,
            actions=[{"type": kind, "id": kind, "actions": actions}],
        )

    def _send(self, method, **params):
        number = next(self._numbers)
        self._socket.send(json.dumps({"id": number, "method": method, "params": params}))
        while (answer := json.loads(self._socket.recv(PATIENCE))).get("id") != number:
            pass
        assert answer["type"] == "success", answer
        return answer["result"]


@contextmanager
def launched(program, folder):
    """With a new profile in `folder`, and unable to look up any host."""
    profile, downloads, log = folder / "profile", folder / "downloads", folder / "log"
    profile.mkdir()
    downloads.mkdir()
    preferences = {
        "network.dns.disabled": True,
        "network.proxy.type": 0,
        "network.captive-portal-service.enabled": False,
        "network.connectivity-service.enabled": False,
        "browser.download.dir": str(downloads),
        "browser.download.folderList": 2,
        "browser.download.alwaysOpenPanel": False,
    }
    lines = [f"user_pref({json.dumps(name)}, {json.dumps(value)});\n" for name, value in preferences.items()]
    (profile / "user.js").write_text("".join(lines))
    command = [program, "--headless", "--no-remote", "--profile", profile, "--remote-debugging-port", "0"]
    environment = os.environ | {"HOME": str(folder)}
    with (
        log.open("w") as output,
        subprocess.Popen(command, stdout=output, stderr=output, env=environment) as process,
    ):
        try:
            address = _wait_for(lambda: re.search(r"listening on (ws://\S+)\n", log.read_text()))[1]
            with connect(f"{address}/session", max_size=None, proxy=None) as socket:
                yield Firefox(socket, downloads)
        finally:
            process.terminate()


def _wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "Firefox did not answer in time"
        time.sleep(0.05)
    return value
