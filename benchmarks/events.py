"""Which events are reported for simulated attempts on goal: `python -m benchmarks.events`."""

import argparse
from collections import Counter

from benchmarks.shots import OUTCOMES, simulate_attempt
from pipeline import track
from tracker.simulation import observe

_KINDS = ("shot", "goal", "woodwork", "save")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--attempts", type=int, default=10, help="of each outcome, from each camera")
    parser.add_argument("--seed", type=int, default=1000, help="the rules were set on seeds below 100")
    arguments = parser.parse_args()
    print(f"Rows in {2 * arguments.attempts} attempts\n{'':<14}" + "".join(f"{kind:>10}" for kind in _KINDS))
    for outcome in OUTCOMES:
        rows = Counter[str]()
        for seed in range(arguments.seed, arguments.seed + arguments.attempts):
            for behind in (False, True):
                results = track(*observe(simulate_attempt(outcome, seed, behind=behind).match), hindsight=True)
                rows.update(event.kind for result in results for event in result.events)
        print(f"{outcome:<14}" + "".join(f"{rows[kind]:>10}" for kind in _KINDS))


if __name__ == "__main__":
    main()
