"""Label Studio on loopback, driven through its HTTP API with no browser."""

import http.client
import json
import socket
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from common import PEERS, Home

TOKEN = "0" * 40
FORM = """<View><Text name="text" value="$text"/>
<Choices name="label" toName="text"><Choice value="yes"/><Choice value="no"/></Choices></View>"""
ANSWER = {
    "result": [
        {"from_name": "label", "to_name": "text", "type": "choices", "value": {"choices": ["yes"]}}
    ]
}


class LabelStudio:
    def __init__(self, port: int) -> None:
        self._port = port

    def request(self, path: str, body: object = None) -> Any:
        """A POST if there is a body, and otherwise a GET."""
        connection = http.client.HTTPConnection("127.0.0.1", self._port)
        headers = {"authorization": f"Token {TOKEN}", "content-type": "application/json"}
        if body:
            connection.request("POST", f"/api/{path}", json.dumps(body), headers)
        else:
            connection.request("GET", f"/api/{path}", headers=headers)

        with connection.getresponse() as response:
            if response.status >= 300:
                raise RuntimeError(f"{path}: {response.status} {response.read()[:500]!r}")
            return json.load(response)

    def new_project(self) -> int:
        return int(self.request("projects/", {"title": "bench", "label_config": FORM})["id"])

    def time_import(self, project: int, items: list[dict[str, str]]) -> float:
        start = time.perf_counter()
        count = self.request(f"projects/{project}/import", items)["task_count"]
        if count != len(items):
            raise RuntimeError(f"Label Studio imported {count} items")
        return time.perf_counter() - start

    def time_submits(self, project: int, count: int) -> list[float]:
        times = []
        item = self.request(f"projects/{project}/next/")

        for _ in range(count):
            start = time.perf_counter()
            self.request(f"tasks/{item['id']}/annotations/", ANSWER)
            item = self.request(f"projects/{project}/next/")
            times.append(time.perf_counter() - start)
        return times


@contextmanager
def running(home: Home) -> Iterator[LabelStudio]:
    port = free_port()
    offline = {
        "SENTRY_DSN": "",
        "FRONTEND_SENTRY_DSN": "",
        "COLLECT_ANALYTICS": "false",
        "LATEST_VERSION_CHECK": "false",
        "FEATURE_FLAGS_OFFLINE": "true",
    }
    arguments = (
        f"start --no-browser --internal-host 127.0.0.1 --port {port} --enable-legacy-api-token "
        f"--username bench@example.com --password benchmark --user-token {TOKEN}"
    )

    server = subprocess.Popen(
        [PEERS / "label-studio/bin/label-studio", *arguments.split()],
        cwd=home.path,
        env=home.env | offline,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )

    try:
        while not is_listening(port):
            if server.poll() is not None:
                raise RuntimeError("Label Studio did not start")
            time.sleep(1)
        yield LabelStudio(port)
    finally:
        server.terminate()
        server.wait()


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def is_listening(port: int) -> bool:
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0
