"""A program in a pseudo-terminal of 120 by 40 cells."""

import fcntl
import os
import select
import signal
import struct
import subprocess
import termios
import time
from pathlib import Path
from typing import Self

from common import Home, proc_status

# What a terminal answers. A program that asks waits for these.
ANSWERS = {
    b"\x1b[6n": b"\x1b[1;1R",
    b"\x1b[?u": b"\x1b[?0u",
    b"\x1b[c": b"\x1b[?62c",
    b"\x1b]10;?": b"\x1b]10;rgb:ffff/ffff/ffff\x1b\\",
    b"\x1b]11;?": b"\x1b]11;rgb:0000/0000/0000\x1b\\",
}
END_OF_FRAME = "\x1b[?2026l"
ROWS = 40
COLUMNS = 120
TIMEOUT_SECONDS = 60


class Terminal:
    """Starts `command`, and ends it with its whole process group on leaving the `with`."""

    def __init__(self, home: Home, *command: str) -> None:
        self._master, slave = os.openpty()
        fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("HHHH", ROWS, COLUMNS, 0, 0))

        self.started = time.perf_counter()
        self._child = subprocess.Popen(
            ["setsid", "--ctty", *command],
            cwd=home.path,
            env=home.env,
            stdin=slave,
            stdout=slave,
            stderr=slave,
        )
        os.close(slave)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        os.killpg(self._child.pid, signal.SIGTERM)
        os.close(self._master)
        self._child.wait()

    def _read(self, seconds: float) -> bytes:
        readable, _, _ = select.select([self._master], [], [], seconds)
        if not readable:
            return b""
        block = os.read(self._master, 1 << 16)

        # Answers go in the order of the questions.
        questions = [question for question in ANSWERS if question in block]
        for question in sorted(questions, key=block.find):
            os.write(self._master, ANSWERS[question])
        return block

    def see(self, text: str, since: float) -> float:
        """Waits until `text` is written, and returns the seconds from `since`."""
        seen = b""
        while text.encode() not in seen:
            seen += self._read(1)
            if time.perf_counter() - since > TIMEOUT_SECONDS:
                raise TimeoutError(f"never saw {text!r} in {seen[-3000:]!r}")
        return time.perf_counter() - since

    def press(self, keys: str, until: str = END_OF_FRAME) -> float:
        """Sends `keys`, and returns the seconds that it takes for `until` to be written."""
        start = time.perf_counter()
        os.write(self._master, keys.encode())
        return self.see(until, start)

    def rest(self, seconds: float) -> None:
        """Waits, and reads meanwhile so that the program never blocks on its output."""
        end = time.perf_counter() + seconds
        while (left := end - time.perf_counter()) > 0:
            self._read(left)

    def _threads(self) -> list[Path]:
        """The /proc folder of each thread of the program and its descendants."""
        threads = []
        processes = [str(self._child.pid)]

        while processes:
            for thread in Path(f"/proc/{processes.pop()}/task").iterdir():
                threads.append(thread)
                children = thread / "children"
                if children.exists():
                    processes += children.read_text().split()
        return threads

    def resident_mib(self) -> float:
        # Threads share their memory, so each process counts once, by its main thread.
        leaders = [thread for thread in self._threads() if thread.name == thread.parent.parent.name]
        return sum(proc_status(leader, "VmRSS") for leader in leaders) / 1024

    def wake_ups(self, seconds: float) -> int:
        before = self._context_switches()
        self.rest(seconds)
        after = self._context_switches()
        return sum(count - before.get(thread, 0) for thread, count in after.items())

    def _context_switches(self) -> dict[Path, int]:
        return {thread: proc_status(thread, "ctxt_switches") for thread in self._threads()}
