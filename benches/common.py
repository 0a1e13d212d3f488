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
TANDEM = str(TARGET / "dist/tandem")
PEERS = TARGET / "peers"

FIRST_IDEOGRAPH = 0x4E00
IDEOGRAPH_COUNT = 20_000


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
        config = (
            "model = 'mock:m'\n"
            f"providers.mock = {{ api = 'openai-chat', base_url = '{model_url}' }}"
        )
        self.env["TANDEM_CONFIG"] = self.write("tandem-config.toml", config)

    def run(self, *command: str) -> str:
        ran = subprocess.run(
            command,
            cwd=self.path,
            env=self.env,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        if ran.returncode:
            raise RuntimeError(f"{command} failed: {ran.stderr}")
        return ran.stdout

    def time(self, *command: str, expect: str = "") -> float:
        """The seconds that `command` takes. It must print `expect`."""
        start = time.perf_counter()
        output = self.run(*command)
        seconds = time.perf_counter() - start

        if expect not in output:
            raise RuntimeError(f"{command} printed {output!r}, not {expect!r}")
        return seconds

    def peak_mib(self, *command: str) -> float:
        """Polls the kernel's high-water mark: getrusage would count this script's memory too."""
        peak_kib = 0
        with subprocess.Popen(
            command, cwd=self.path, env=self.env, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
        ) as child:
            while child.poll() is None:
                peak_kib = max(peak_kib, proc_status(Path(f"/proc/{child.pid}"), "VmHWM"))
                time.sleep(0.002)
            _, notices = child.communicate()

        if child.returncode:
            raise RuntimeError(f"{command} failed: {notices.decode()}")
        return peak_kib / 1024


def proc_status(task: Path, field: str) -> int:
    """The sum of the fields of a task's status whose names end in `field`."""
    text = (task / "status").read_text()
    return sum(int(number) for number in re.findall(rf"{field}:\s+(\d+)", text))


def mark(number: int) -> str:
    """A character unlike its neighbours', so that drawing it shows in the terminal's bytes."""
    return chr(FIRST_IDEOGRAPH + number % IDEOGRAPH_COUNT)


def ms(samples: list[float]) -> str:
    """The median of `samples`, which are seconds, in milliseconds."""
    milliseconds = median(samples) * 1000
    if milliseconds < 1:
        return f"{milliseconds:.2f} ms"
    if milliseconds < 100:
        return f"{milliseconds:.1f} ms"
    return f"{milliseconds:.0f} ms"


def with_p99(samples: list[float]) -> str:
    p99 = quantiles(samples, n=100)[-1]
    return f"{ms(samples)} (p99 {ms([p99])})"


def ratio(numerator: list[float], denominator: list[float]) -> str:
    return f"{median(numerator) / median(denominator):.1f}×"


def report(*cells: str) -> None:
    """Prints one row of the Markdown table."""
    print("|", " | ".join(cells), "|", flush=True)
