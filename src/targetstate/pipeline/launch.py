"""What the workflow must know of Snakemake's command line before its rules are made."""

import argparse
import sys

# With one of these flags, Snakemake only describes the workflow or its results.
_DESCRIBING = [
    *("--archive", "--d3dag", "--dag", "--filegraph", "--rulegraph", "--lint"),
    *("--list", "--list-rules", "-l", "--list-target-rules", "--lt"),
    *("--list-changes", "--lc", "--list-input-changes", "--li", "--list-params-changes", "--lp"),
    *("--list-untracked", "--lu", "--summary", "-S", "--detailed-summary", "-D"),
]


def _flags() -> argparse.Namespace:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", action="append", nargs="*", default=[])
    parser.add_argument("--config", "-C", action="append", nargs="*", default=[])
    parser.add_argument("--report", "--reporter", action="append", nargs="?")
    parser.add_argument(*_DESCRIBING, dest="describing", action="append", nargs="?")
    return parser.parse_known_args(sys.argv[1:])[0]


def prepare() -> None:
    """Refuse a repeated --configfile or --config, of which Snakemake keeps only the last."""
    for name in ("configfile", "config"):
        if len(uses := getattr(_flags(), name)) > 1:
            values = " ".join(value for use in uses for value in use)
            sys.exit(
                f"--{name} is given {len(uses)} times, and Snakemake would drop all but the last. "
                f"Give it once: --{name} {values}"
            )


def makes_report() -> bool:
    return bool(_flags().report)


def only_describes() -> bool:
    """Whether this run writes no result, and so may go on beside one that does."""
    return makes_report() or bool(_flags().describing)
