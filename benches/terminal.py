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

from common import Home, status

# What a terminal answers. A program that asks waits for these.
ANSWERS = {
    b"\x1b[6n": b"\x1b[1;1R",
    b"\x1b[?u": b"\x1b[?0u",
    b"\x1b[c": b"\x1b[?62c",
    b"\x1b]10;?": b"\x1b]10;rgb:ffff/ffff/ffff\x1b\\",
    b"\x1b]11;?": b"\x1b]11;rgb:0000/0000/0000\x1b\\",
}
END_OF_FRAME = "\x1b[?2026l"


class Terminal:
    def __init__(self, home: Home, *command: str) -> None:
        self._master, slave = os.openpty()
        fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("HHHH", 40, 120, 0, 0))
        self.started = time.perf_counter()
        self._child = subprocess.Popen(
            ["setsid", "--ctty", *command], cwd=home.path, env=home.env, stdin=slave, stdout=slave, stderr=slave
        )
        os.close(slave)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        os.killpg(self._child.pid, signal.SIGTERM)
        os.close(self._master)
        self._child.wait()

    def _read(self, seconds: float) -> bytes:
        if not select.select([self._master], [], [], seconds)[0]:
            return b""
        block = os.read(self._master, 1 << 16)
        for _, answer in sorted((block.find(asked), answer) for asked, answer in ANSWERS.items() if asked in block):
            os.write(self._master, answer)
        return block

    def see(self, text: str, since: float) -> float:
        """Waits until `text` is written, and returns the seconds from `since`."""
        seen = b""
        while text.encode() not in seen:
            seen += self._read(1)
            if time.perf_counter() - since > 60:
                raise TimeoutError(f"never saw {text!r} in {seen[-3000:]!r}")
        return time.perf_counter() - since

    def press(self, keys: str, until: str = END_OF_FRAME) -> float:
        start = time.perf_counter()
        os.write(self._master, keys.encode())
        return self.see(until, start)

    def rest(self, seconds: float) -> None:
        end = time.perf_counter() + seconds
        while (left := end - time.perf_counter()) > 0:
            self._read(left)

    def _threads(self) -> list[Path]:
        """Of the program and its descendants."""
        threads, processes = [], [str(self._child.pid)]
        while processes:
            for thread in Path(f"/proc/{processes.pop()}/task").iterdir():
                threads.append(thread)
                children = thread / "children"
                processes += children.read_text().split() if children.exists() else []
        return threads

    def resident_mib(self) -> float:
        leaders = [thread for thread in self._threads() if thread.name == thread.parent.parent.name]
        return sum(status(leader, "VmRSS") for leader in leaders) / 1024

    def wake_ups(self, seconds: float) -> int:
        before = {thread: status(thread, "ctxt_switches") for thread in self._threads()}
        self.rest(seconds)
        return sum(status(thread, "ctxt_switches") - before.get(thread, 0) for thread in self._threads())
