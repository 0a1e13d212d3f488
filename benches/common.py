"""Scratch homes, timing and the table's rows."""

import os
import re
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median, quantiles
from typing import Self

TARGET = Path(__file__).resolve().parent.parent / "target"
TANDEM = str(TARGET / "release/tandem")
PEERS = TARGET / "peers"


class Home:
    """A scratch folder on the disk of the checkout, since /tmp may be memory."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(dir=TARGET, prefix="bench-")
        self.path = Path(self._folder.name)
        self.env = {
            "HOME": str(self.path),
            "PATH": os.environ["PATH"],
            "TERM": "xterm-256color",
            "LANG": "C.UTF-8",
            "USER": "bench",
        }

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._folder.cleanup()

    def write(self, name: str, text: str) -> str:
        file = self.path / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)
        return str(file)

    def use_tandem(self, model_url: str = "http://127.0.0.1:1") -> None:
        config = f"model = 'mock:m'\nproviders.mock = {{ api = 'openai-chat', base_url = '{model_url}' }}"
        self.env["TANDEM_CONFIG"] = self.write("tandem-config.toml", config)

    def run(self, *command: str) -> str:
        ran = subprocess.run(
            command, cwd=self.path, env=self.env, stdin=subprocess.DEVNULL, capture_output=True, text=True
        )
        if ran.returncode:
            raise RuntimeError(f"{command} failed: {ran.stderr}")
        return ran.stdout

    def time(self, *command: str, expect: str = "") -> float:
        start = time.perf_counter()
        output = self.run(*command)
        seconds = time.perf_counter() - start
        if expect not in output:
            raise RuntimeError(f"{command} printed {output!r}, not {expect!r}")
        return seconds

    def peak_mib(self, *command: str) -> float:
        """Polls the kernel's high-water mark: getrusage would count this script's memory too."""
        peak = 0
        with subprocess.Popen(command, cwd=self.path, env=self.env, stdout=subprocess.DEVNULL) as child:
            while child.poll() is None:
                peak = max(peak, status(Path(f"/proc/{child.pid}"), "VmHWM"))
                time.sleep(0.002)
        if child.returncode:
            raise RuntimeError(f"{command} failed")
        return peak / 1024


def status(task: Path, field: str) -> int:
    """The sum of the fields of a task's status whose names end in `field`."""
    return sum(map(int, re.findall(rf"{field}:\s+(\d+)", (task / "status").read_text())))


def mark(number: int) -> str:
    """A character that differs from its neighbours', so that drawing it shows in the terminal's bytes."""
    return chr(0x4E00 + number % 20_000)


def ms(samples: list[float]) -> str:
    middle = median(samples) * 1000
    return f"{middle:.{2 if middle < 1 else 1 if middle < 100 else 0}f} ms"


def with_p99(samples: list[float]) -> str:
    return f"{ms(samples)} (p99 {ms([quantiles(samples, n=100)[-1]])})"


def ratio(numerator: list[float], denominator: list[float]) -> str:
    return f"{median(numerator) / median(denominator):.1f}×"


def report(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)
