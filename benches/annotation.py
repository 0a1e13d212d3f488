"""Annotation, beside Label Studio."""

import json
import os
import uuid
from collections.abc import Iterator
from dataclasses import dataclass

import label_studio
import mock_model
from common import TANDEM, Home, mark, ms, ratio, report, with_p99
from scale import on_each_engine, report_memory, report_times
from terminal import Terminal

ADD_ITEMS = (TANDEM, "task", "add", "t.toml", "items.jsonl")


def items(count: int) -> Iterator[dict[str, str]]:
    for number in range(count):
        sentence = f"{mark(number)} A sentence of the length that people label, {number}. "
        yield {"id": str(number), "text": sentence * 3}


def write_task(home: Home, count: int, workflow: str = "humans-only") -> None:
    task = f"instructions = 'Label it.'\nlabels = ['yes', 'no']\nworkflow = '{workflow}'"
    home.write("t.toml", task)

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

    # This makes the store, so that its set-up is not timed.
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
    count = 10_000
    own_imports = []
    peer_imports = []

    with Home() as home, label_studio.running(home) as peer:
        write_task(home, count)
        for _ in range(5):
            use_new_store(home)
            own_imports.append(home.time(*ADD_ITEMS))
            project = peer.new_project()
            peer_imports.append(peer.time_import(project, list(items(count))))

        own_submits = time_submits(home)
        peer_submits = peer.time_submits(project, 50)

    report_beside_peer(f"Importing {count:,} items", own_imports, peer_imports)
    report_beside_peer("Submit, and show the next item", own_submits, peer_submits)


def report_beside_peer(work: str, own: list[float], peer: list[float]) -> None:
    report(work, f"Tandem {ms(own)}; Label Studio {ms(peer)}", f"{ratio(peer, own)} as fast")


@dataclass
class TaskCosts:
    import_mib: float
    export_mib: float
    submit_times: list[float]


def measure_task(engine: str, count: int) -> TaskCosts:
    with Home() as home:
        write_task(home, count)
        use_new_store(home, engine)

        return TaskCosts(
            import_mib=home.peak_mib(*ADD_ITEMS),
            export_mib=home.peak_mib(TANDEM, "task", "export", "t.toml"),
            submit_times=time_submits(home),
        )


def a_million_items() -> None:
    for engine, small, large in on_each_engine(measure_task):
        report_memory(f"Peak memory of import, {engine}", small.import_mib, large.import_mib)
        report_memory(f"Peak memory of export, {engine}", small.export_mib, large.export_mib)
        report_times(f"Submit, {engine}", small.submit_times, large.submit_times, with_p99)


def guessing() -> None:
    count = 2560
    concurrency = 64
    delay = 0.5

    with Home() as home:
        home.use_tandem(mock_model.serve(lambda: ['{"label": "yes"}'], delay))
        write_task(home, count, "prefill")
        use_new_store(home)
        home.run(*ADD_ITEMS)

        guess = (TANDEM, "task", "guess", "t.toml", "--json", "--concurrency", str(concurrency))
        rate = count / home.time(*guess, expect=f'"guessed":{count}')

    best_rate = concurrency / delay
    work = f"Guessing, {concurrency} at once, with a model that takes {delay} s"
    report(work, f"{rate:.0f} items a second", f"{rate / best_rate:.0%} of what that allows")
