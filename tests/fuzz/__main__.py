"""`make fuzz SEEDS=54 FIRST_SEED=0`"""

import sys
import traceback
from collections import Counter

from .run import fuzz


def main(seeds, first):
    counts, failed = Counter(), []
    for seed in range(first, first + seeds):
        try:
            counts += fuzz(seed)
        except Exception:
            failed.append(seed)
            print(f"Seed {seed} failed:\n{traceback.format_exc(limit=-5)}", flush=True)
    print(f"{seeds - len(failed)} of {seeds} seeds passed:", ", ".join(f"{n:,} {what}" for what, n in counts.items()))
    return 1 if failed else 0


sys.exit(main(*map(int, sys.argv[1:])))
