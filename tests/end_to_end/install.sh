#!/usr/bin/env bash
# Installs Roundlot outside the checkout, as users do, and runs the demo there.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/../.." && pwd)
python=$checkout/.venv/bin/python
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

try() {
    "$python" -m venv "$1"
    "$1/bin/pip" install -q "$2"
    "$1/bin/roundlot" --version | grep "$3"
    "$1/bin/roundlot" demo | grep "Next:"
}

"$python" -m pip wheel -q --no-deps -w wheel "$checkout"
try from-wheel wheel/*.whl roundlot
CC=/nonexistent try from-git "git+file://$checkout" "plain Python"
