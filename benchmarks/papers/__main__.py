"""Print our results, each with the paper's in brackets."""

import argparse

from benchmarks.papers import ahmadi, aslam, khorramdel, pedrasa, solvers

PARTS = {
    "pedrasa": pedrasa.report,
    "ahmadi": ahmadi.report,
    "khorramdel": khorramdel.report,
    "aslam": aslam.report,
    "solvers": solvers.report,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.papers", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="name", help=f"{', '.join(PARTS)}; by default, all")
    names = parser.parse_args().names or list(PARTS)
    if unknown := [name for name in names if name not in PARTS]:
        parser.error(f"'{unknown[0]}' is unknown; choose from {', '.join(PARTS)}")
    print("The papers' figures are in brackets. docs/papers.md says which inputs are rebuilt.")
    for name in names:
        print(f"\n## {name}")
        PARTS[name]()


if __name__ == "__main__":
    main()
