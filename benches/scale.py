"""The same work in a small task and a large one."""

from collections.abc import Callable, Iterator
from typing import TypeVar

from common import ms, ratio, report

SMALL = 10_000
LARGE = 1_000_000

Costs = TypeVar("Costs")


def on_each_engine(measure: Callable[[str, int], Costs]) -> Iterator[tuple[str, Costs, Costs]]:
    """Gives the engine, the costs in the small task, and those in the large one."""
    for engine in ["SQLite", "PostgreSQL"]:
        yield engine, measure(engine, SMALL), measure(engine, LARGE)


def report_memory(work: str, small: float, large: float) -> None:
    figures = f"{SMALL:,} items {small:.0f} MiB; {LARGE:,} items {large:.0f} MiB"
    report(work, figures, f"{large / small:.1f}× the first")


def report_times(
    work: str, small: list[float], large: list[float], show: Callable[[list[float]], str] = ms
) -> None:
    figures = f"{SMALL:,} items {show(small)}; {LARGE:,} items {show(large)}"
    report(work, figures, f"{ratio(large, small)} the first")
