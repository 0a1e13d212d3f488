"""Annotation, beside Label Studio."""

import json
import os
import uuid
from collections.abc import Iterator

import label_studio
import mock_model
from common import TANDEM, Home, mark, ms, ratio, report, with_p99
from terminal import Terminal

ADD = (TANDEM, "task", "add", "t.toml", "items.jsonl")


def items(count: int) -> Iterator[dict[str, str]]:
    for number in range(count):
        yield {"id": str(number), "text": f"{mark(number)} A sentence of the length that people label, {number}. " * 3}


def write_task(home: Home, count: int, workflow: str = "humans-only") -> None:
    home.write("t.toml", f"instructions = 'Label it.'\nlabels = ['yes', 'no']\nworkflow = '{workflow}'")
    with open(home.path / "items.jsonl", "w") as file:
        file.writelines(json.dumps(item) + "\n" for item in items(count))


def use_new_store(home: Home, engine: str = "SQLite") -> None:
    name = f"bench_{uuid.uuid4().hex}"
    if engine == "SQLite":
        home.env["TANDEM_DB"] = f"{name}.db"
    else:
        server = os.environ["TANDEM_TEST_POSTGRES"]
        home.run("psql", f"{server}/postgres", "-c", f"CREATE DATABASE {name}")
        home.env["TANDEM_DB"] = f"{server}/{name}"
    home.run(TANDEM, "task", "status", "t.toml")


def time_submits(home: Home, count: int = 200) -> list[float]:
    """From Enter until the next item is on the screen."""
    os.sync()
    times = []
    with Terminal(home, TANDEM, "annotate", "t.toml") as terminal:
        terminal.see(mark(0), terminal.started)
        for number in range(1, count + 1):
            terminal.rest(0.01)
            terminal.press("1")
            terminal.rest(0.02)
            times.append(terminal.press("\r", mark(number)))
    return times


def import_and_submit() -> None:
    own, theirs = [], []
    with Home() as home, label_studio.running(home) as peer:
        write_task(home, 10_000)
        for _ in range(5):
            use_new_store(home)
            own.append(home.time(*ADD))
            project = peer.new_project()
            theirs.append(peer.time_import(project, list(items(10_000))))
        submits = time_submits(home), peer.time_submits(project, 50)
    for work, (ours, peers) in [("Importing 10,000 items", (own, theirs)), ("Submit, and show the next item", submits)]:
        report(work, f"Tandem {ms(ours)}; Label Studio {ms(peers)}", f"{ratio(peers, ours)} as fast")


def a_million_items() -> None:
    for engine in ["SQLite", "PostgreSQL"]:
        imports, exports, submits = [], [], []
        for count in [10_000, 1_000_000]:
            with Home() as home:
                write_task(home, count)
                use_new_store(home, engine)
                imports.append(home.peak_mib(*ADD))
                exports.append(home.peak_mib(TANDEM, "task", "export", "t.toml"))
                submits.append(time_submits(home))
        for work, (small, large) in [("import", imports), ("export", exports)]:
            figures = f"10,000 items {small:.0f} MiB; 1,000,000 items {large:.0f} MiB"
            report(f"Peak memory of {work}, {engine}", figures, f"{large / small:.1f}× the first")
        figures = f"10,000 items {with_p99(submits[0])}; 1,000,000 items {with_p99(submits[1])}"
        report(f"Submit, {engine}", figures, f"{ratio(submits[1], submits[0])} the first")


def guessing() -> None:
    count, concurrency, delay = 2560, 64, 0.5
    with Home() as home:
        home.use_tandem(mock_model.serve(lambda: ['{"label": "yes"}'], delay))
        write_task(home, count, "prefill")
        use_new_store(home)
        home.run(*ADD)
        guess = (TANDEM, "task", "guess", "t.toml", "--json", "--concurrency", str(concurrency))
        rate = count / home.time(*guess, expect=f'"guessed":{count}')
    work = f"Guessing, {concurrency} at once, with a model that takes {delay} s"
    report(work, f"{rate:.0f} items a second", f"{rate * delay / concurrency:.0%} of what that allows")
