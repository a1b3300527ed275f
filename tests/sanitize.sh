#!/usr/bin/env bash
# Builds all the C under AddressSanitizer and UndefinedBehaviorSanitizer, and runs what exercises it. Needs gcc on Linux.
set -euo pipefail
cd "$(dirname "$0")/.."
python=$PWD/.venv/bin/python
build=$(mktemp -d)
trap 'rm -rf "$build"' EXIT

CC="gcc -fsanitize=address,undefined -fno-sanitize-recover=all" "$python" -m pip install -q --no-deps --target "$build" .

# Python's own allocator would hide an overrun, and the interpreter frees little as it exits.
LD_PRELOAD=$(gcc -print-file-name=libasan.so)
export LD_PRELOAD PYTHONMALLOC=malloc ASAN_OPTIONS=detect_leaks=0 PYTHONPATH="$build:tests"
"$python" -P -c "from gateways.fix import native; assert native.__file__.startswith('$build') and native.__file__.endswith('.so')"
"$python" -P -m pytest -q -n 2 tests/gateways/test_{native_codec,codec_fuzz,turn_commands,file_log}.py tests/exchange/test_packer.py \
    tests/end_to_end/test_ledger.py
"$python" -P -m simulation 14 0
"$python" -P -m fuzz 7 0
