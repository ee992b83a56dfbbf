"""Mancini and Trojani (2007): each figure of ours, with the published one in brackets.

python -m benchmarks.papers.mancini_trojani [--replications 1000] [--pairs 12]
"""

import argparse

from benchmarks.papers.mancini_trojani_backtests import print_backtests
from benchmarks.papers.mancini_trojani_simulation import print_simulations, print_theory


def main() -> None:
    parser = argparse.ArgumentParser(description="Reproduce the tables of Mancini and Trojani (2007).")
    parser.add_argument("--only", choices=("simulations", "backtests"), help="Simulations need no data.")
    parser.add_argument("--replications", type=int, default=1000, help="Samples for Tables 1 to 4.")
    parser.add_argument("--pairs", type=int, default=12, help="Pairs of days a series for Table 15, or 0.")
    options = parser.parse_args()
    if options.only != "backtests":
        print_simulations(options.replications)
        print_theory()
    if options.only != "simulations":
        print_backtests(options.pairs)


if __name__ == "__main__":
    main()
