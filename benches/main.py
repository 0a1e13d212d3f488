"""Runs the groups named on the command line, or all, and prints one Markdown table."""

import sys

import annotation
import chat
import item_table
from common import report

GROUPS = {
    "start": chat.start_and_turn,
    "frame": chat.first_frame,
    "idle": chat.idle,
    "screen": chat.long_sessions,
    "import": annotation.import_and_submit,
    "scale": annotation.a_million_items,
    "table": item_table.a_million_rows,
    "guess": annotation.guessing,
}


def main() -> None:
    names = sys.argv[1:] or list(GROUPS)
    for name in names:
        if name not in GROUPS:
            sys.exit(f"unknown group {name}; use some of: {', '.join(GROUPS)}")

    report("Work", "Figures", "Ratio")
    report("---", "---", "---")
    for name in names:
        GROUPS[name]()


if __name__ == "__main__":
    main()
