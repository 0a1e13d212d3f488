"""Runs the groups named on the command line, or all, and prints one Markdown table."""

import sys

import annotation
import chat
from common import report

GROUPS = {
    "start": chat.start_and_turn,
    "frame": chat.first_frame,
    "idle": chat.idle,
    "screen": chat.long_sessions,
    "import": annotation.import_and_submit,
    "scale": annotation.a_million_items,
    "guess": annotation.guessing,
}

if unknown := set(sys.argv[1:]) - set(GROUPS):
    sys.exit(f"unknown group {unknown.pop()}; use some of: {', '.join(GROUPS)}")
report("Work", "Figures", "Ratio")
report("---", "---", "---")
for name in sys.argv[1:] or GROUPS:
    GROUPS[name]()
