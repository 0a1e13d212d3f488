#!/bin/sh
# A pipeline step that code cannot do: which team should get each ticket?
# It exits 75 while people still have work, so a scheduler can simply run it again.
set -u
here=$(dirname "$0")
waiting=0

while IFS= read -r ticket; do
    team=$("${TANDEM:-tandem}" task ask "$here/tickets.toml" "$ticket" 2>/dev/null)
    case $? in
        0) printf '{"ticket":%s,"team":%s}\n' "$ticket" "$team" ;;
        75) waiting=$((waiting + 1)) ;;
        *) echo "tandem refused $ticket; run: tandem check $here/tickets.toml" >&2; exit 1 ;;
    esac
done < "$here/tickets.jsonl"

if [ "$waiting" -gt 0 ]; then
    echo "$waiting waiting. Run: tandem annotate tickets" >&2
    exit 75
fi
