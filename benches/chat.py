"""The chat, beside codex and llm."""

import json
import queue
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import mock_model
from common import PEERS, TANDEM, Home, mark, ms, ratio, report, with_p99
from terminal import Terminal

REPLY = "pong"
PARAGRAPH = (
    "A reply of **ordinary** length, with `code` and a list:\n\n- one point\n- another point\n\n"
) * 4
# The first start makes each program's files, so it is not counted.
STARTS = 16

# Seconds, by the name of what was timed.
Timings = dict[str, list[float]]


@dataclass
class Client:
    # The command that opens its screen.
    screen: list[str]
    # What shows that it takes a message.
    prompt: str
    # The command that runs one turn without the screen.
    turn: list[str]


def clients(home: Home) -> dict[str, Client]:
    """Sets each program up to ask one instant mock model."""
    url = mock_model.serve(lambda: [REPLY])
    home.use_tandem(url)
    home.write(
        ".codex/config.toml",
        f"""model = "m"
        model_provider = "mock"
        check_for_update_on_startup = false
        analytics.enabled = false
        feedback.enabled = false
        features.plugins = false
        model_providers.mock = {{ name = "mock", base_url = "{url}", wire_api = "responses" }}
        projects."{home.path}".trust_level = "trusted"
        projects."{PEERS.parent.parent}".trust_level = "trusted"
        """,
    )
    home.write(
        ".config/io.datasette.llm/extra-openai-models.yaml",
        json.dumps([{"model_id": "m", "model_name": "m", "api_base": url}]),
    )

    codex = str(next(path for path in PEERS.glob("node/**/vendor/**/codex") if path.is_file()))
    llm = str(PEERS / "llm/bin/llm")
    return {
        "Tandem": Client([TANDEM], "Write", [TANDEM, "run", "ping"]),
        "codex": Client(
            [codex, "--no-daemon"], "state=idle", [codex, "exec", "--skip-git-repo-check", "ping"]
        ),
        "llm": Client([llm, "chat", "-m", "m"], "\n> ", [llm, "-m", "m", "ping"]),
    }


def start_and_turn() -> None:
    starts: Timings = defaultdict(list)
    turns: Timings = defaultdict(list)

    with Home() as home:
        peers = clients(home)
        for _ in range(STARTS):
            for name, client in peers.items():
                with Terminal(home, *client.screen) as terminal:
                    starts[name].append(terminal.see(client.prompt, terminal.started))
                turns[name].append(home.time(*client.turn, expect=REPLY))

    report_beside_codex("Start to first prompt", starts)
    report_beside_codex("One turn against an instant model", turns)


def report_beside_codex(work: str, times: Timings) -> None:
    warm = {name: samples[1:] for name, samples in times.items()}
    figures = "; ".join(f"{name} {ms(samples)}" for name, samples in warm.items())
    report(work, figures, f"{ratio(warm['codex'], warm['Tandem'])} as fast as codex")


def first_frame() -> None:
    """codex draws its input while it is still loading."""
    times: Timings = defaultdict(list)

    with Home() as home:
        peers = clients(home)
        for _ in range(STARTS):
            for name, text in [("Tandem", "Write"), ("codex", "›")]:
                with Terminal(home, *peers[name].screen) as terminal:
                    times[name].append(terminal.see(text, terminal.started))
                    terminal.rest(1)

    report_beside_codex("Start to first frame", times)


def idle() -> None:
    seconds = 5
    memory = {}
    wake_ups = {}

    with Home() as home:
        for name, client in clients(home).items():
            with Terminal(home, *client.screen) as terminal:
                terminal.see(client.prompt, terminal.started)
                terminal.rest(3)
                wake_ups[name] = terminal.wake_ups(seconds)
                memory[name] = terminal.resident_mib()

    figures = "; ".join(f"{name} {size:.0f} MiB" for name, size in memory.items())
    report("Idle memory", figures, f"1/{memory['codex'] / memory['Tandem']:.1f} of codex's")

    figures = "; ".join(f"{name} {count}" for name, count in wake_ups.items())
    report(f"Idle wake-ups in {seconds} s", figures, "")


def stored_session(home: Home, length: int, output_bytes: int = 0) -> str:
    """Imports a session that ends in `mark(0)`, and returns its id."""
    bodies: list[object] = []
    for number in range(length - 1):
        if number % 2 == 0:
            bodies.append({"user": {"text": f"Question {number}?"}})
        else:
            bodies.append({"assistant": {"text": PARAGRAPH}})

    if output_bytes:
        line = "one line of a long log, as a tool prints it\n"
        output = line * (output_bytes // len(line))
        bodies.append({"assistant": {"calls": [{"id": "1", "name": "log", "arguments": "{}"}]}})
        bodies.append({"tool": {"id": "1", "name": "log", "output": output, "cap": 100_000}})
    bodies.append({"assistant": {"text": mark(0)}})

    messages = [{"agent": "default", "body": body} for body in bodies]
    session = {"format": 1, "session": {"title": "long", "agent": "default"}, "messages": messages}
    file = home.write("session.json", json.dumps(session))
    return home.run(TANDEM, "session", "import", file).strip()


def time_keys(terminal: Terminal) -> list[float]:
    times = []
    terminal.rest(1)
    for number in range(1, 61):
        times.append(terminal.press(mark(number), mark(number)))
        terminal.rest(0.005)
    return times


def time_tokens(terminal: Terminal, tokens: queue.SimpleQueue[str]) -> list[float]:
    """Sends the message in the input, and streams a reply to it."""
    times = []
    terminal.press("\r")
    terminal.rest(1)

    for number in range(1000, 1060):
        start = time.perf_counter()
        tokens.put(f"word{mark(number)} ")
        times.append(terminal.see(mark(number), start))
        terminal.rest(0.005)

    # An empty token ends the reply.
    tokens.put("")
    terminal.rest(0.5)
    return times


def long_sessions() -> None:
    tokens: queue.SimpleQueue[str] = queue.SimpleQueue()
    opens: Timings = defaultdict(list)
    echoes: Timings = defaultdict(list)
    keys: Timings = defaultdict(list)
    streams: Timings = defaultdict(list)

    with Home() as home:
        home.use_tandem(mock_model.serve(lambda: iter(tokens.get, "")))
        sessions = {
            "10 messages": stored_session(home, 10),
            "10,000 messages": stored_session(home, 10_000),
            "10 MB output": stored_session(home, 10, 10_000_000),
        }

        for _ in range(15):
            for name, session in sessions.items():
                with Terminal(home, TANDEM, "chat", "--resume", session) as terminal:
                    opens[name].append(terminal.see(mark(0), terminal.started))
                    terminal.press(mark(1), mark(1))
                    echoes[name].append(time.perf_counter() - terminal.started)

        # The sessions take turns, so that a slow spell of the machine falls on all alike.
        for _ in range(6):
            for name, session in sessions.items():
                copy = home.run(TANDEM, "session", "fork", session).strip()
                with Terminal(home, TANDEM, "chat", "--resume", copy) as terminal:
                    keys[name] += time_keys(terminal)
                    streams[name] += time_tokens(terminal, tokens)

    report_beside_first("Key to screen", keys, with_p99)
    report_beside_first("Streamed token to screen", streams, with_p99)
    report_beside_first("Opening a session, until it is shown", opens, ms)
    report_beside_first("Opening a session, until a key is echoed", echoes, ms)


def report_beside_first(work: str, times: Timings, figure: Callable[[list[float]], str]) -> None:
    first, *others = times.values()
    figures = "; ".join(f"{name} {figure(samples)}" for name, samples in times.items())
    ratios = " and ".join(ratio(samples, first) for samples in others)
    report(work, figures, f"{ratios} the first")
