"""The `targetstate` command."""

import argparse
import gc
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from targetstate.cli.init import init
from targetstate.cli.options import as_flag, dataset_of, parse_arguments
from targetstate.cli.printing import described, say
from targetstate.errors import InputError
from targetstate.spelling import spelled


def _run(arguments: argparse.Namespace) -> str:
    if arguments.command == "init":
        init(arguments.directory)
        return f"Edit {arguments.directory / 'config.yaml'}, and run there: snakemake --cores 2"

    settings = dataset_of(arguments)
    out = Path(os.path.expanduser(arguments.out))  # noqa: PTH111 (Path.expanduser can raise)
    if not arguments.out:
        raise InputError("--out is empty. Name a folder for the results.")
    # A wide table makes many objects and no garbage, and collecting would take seconds.
    gc.set_threshold(200_000)
    # Imported late, so that a mistake in the options is reported at once.
    from targetstate.cli.dataset import run_dataset

    results = run_dataset(settings, out, analyze=arguments.command == "analyze")
    return "\n".join(described(results, out))


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parse_arguments(sys.argv[1:] if argv is None else argv)
    try:
        with spelled(as_flag):
            say(_run(arguments), sys.stdout)
    except InputError as error:
        say(f"targetstate: {error}", sys.stderr)
    except OSError as error:
        say(f"targetstate: {error.filename or 'a file'}: {error.strerror or error}.", sys.stderr)
    except MemoryError:
        say("targetstate: out of memory. Use --tau-max, or fewer files at once.", sys.stderr)
    except KeyboardInterrupt:
        return 130
    else:
        return 0
    return 1
