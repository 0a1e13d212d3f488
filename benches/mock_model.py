"""A model on loopback that speaks OpenAI's two APIs."""

import json
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

Event = dict[str, Any]


def chat_events(pieces: Iterable[str]) -> Iterator[Event]:
    for piece in pieces:
        yield {"choices": [{"index": 0, "delta": {"role": "assistant", "content": piece}}]}

    usage = {"prompt_tokens": 1, "completion_tokens": 1, "total_tokens": 2}
    yield {"choices": [{"index": 0, "delta": {}, "finish_reason": "stop"}], "usage": usage}


def responses_events(pieces: Iterable[str]) -> Iterator[Event]:
    content = [{"type": "output_text", "text": "".join(pieces)}]
    yield {"type": "response.created", "response": {"id": "r"}}
    yield {
        "type": "response.output_item.done",
        "item": {"type": "message", "id": "m", "role": "assistant", "content": content},
    }
    yield {"type": "response.completed", "response": {"id": "r"}}


def serve(reply: Callable[[], Iterable[str]], delay: float = 0) -> str:
    """Starts a server that streams `reply()` after `delay` seconds, and returns its base URL."""

    class Handler(BaseHTTPRequestHandler):
        disable_nagle_algorithm = True

        def do_POST(self) -> None:
            self.rfile.read(int(self.headers["content-length"]))
            time.sleep(delay)

            self.send_response(200)
            self.send_header("content-type", "text/event-stream")
            self.end_headers()

            if self.path.endswith("completions"):
                self.send_events(chat_events(reply()))
                self.wfile.write(b"data: [DONE]\n\n")
            else:
                self.send_events(responses_events(reply()))

        def send_events(self, events: Iterable[Event]) -> None:
            for event in events:
                self.wfile.write(f"data: {json.dumps(event)}\n\n".encode())

        def log_message(self, *_: object) -> None:
            pass

    class Server(ThreadingHTTPServer):
        request_queue_size = 256

        def handle_error(self, *_: object) -> None:
            """A client that leaves in the middle of a reply is no fault."""

    server = Server(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return f"http://127.0.0.1:{server.server_port}/v1"
