"""The table of items, in a small task and a large one."""

from dataclasses import dataclass, field

from annotation import ADD_ITEMS, use_new_store, write_task
from common import TANDEM, Home, mark
from scale import on_each_engine, report_times
from terminal import Terminal

F8 = "\x1b[19~"
END = "\x1b[F"
HOME = "\x1b[H"
ROUNDS = 5


@dataclass
class TableTimes:
    opening: list[float] = field(default_factory=list)
    jumping: list[float] = field(default_factory=list)
    searching: list[float] = field(default_factory=list)


def time_one_round(home: Home, count: int, times: TableTimes) -> None:
    last = count - 1

    with Terminal(home, TANDEM, "annotate", "t.toml") as terminal:
        terminal.see(mark(0), terminal.started)
        terminal.rest(0.2)
        times.opening.append(terminal.press(F8, mark(1)))

        terminal.rest(0.2)
        times.jumping.append(terminal.press(END, mark(last)))

        # Only the last item has its number, so the search goes through all of them.
        terminal.press(HOME, mark(1))
        terminal.press(f"/{last}")
        terminal.rest(0.2)
        times.searching.append(terminal.press("\r", mark(last)))


def measure_table(engine: str, count: int) -> TableTimes:
    times = TableTimes()

    with Home() as home:
        write_task(home, count)
        use_new_store(home, engine)
        home.run(*ADD_ITEMS)

        for _ in range(ROUNDS):
            time_one_round(home, count, times)
    return times


def a_million_rows() -> None:
    for engine, small, large in on_each_engine(measure_table):
        report_times(f"Opening the table, {engine}", small.opening, large.opening)
        report_times(f"Going to its end, {engine}", small.jumping, large.jumping)
        report_times(f"Finding the last item's word, {engine}", small.searching, large.searching)
