"""What a build shows in the terminal: a line for each job, and at the end what it made.

Snakemake's `message:` still takes eight lines a job, and its logger plugins need a profile, which
users have their own copies of. `onsuccess` can be skipped or replaced, and does not run when
nothing had to be done. So this filters the terminal's handler. The log file keeps everything.
"""

import logging
import os
import re
import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from snakemake.logging import get_event, logger
from snakemake.settings.enums import Quietness
from snakemake_interface_logger_plugins.common import LogEvent

from targetstate.pipeline import hooks
from targetstate.wording import counted

_ROUTINE_EVENTS = {
    LogEvent.WORKFLOW_STARTED,
    LogEvent.RESOURCES_INFO,
    LogEvent.GROUP_INFO,
    LogEvent.JOB_STARTED,
    LogEvent.JOB_FINISHED,
}
_ROUTINE_TEXTS = ("Select jobs to execute", "Using shell:", "Shell command: None")
_PICTURES, _PAGES, _TABLES = (".png", ".pdf", ".svg"), (".html",), (".parquet", ".csv")
_MOST_NAMED = 60
_FEW = 3
_WIDTH = 100


def attach(workflow: Any) -> None:
    hooks.around(workflow, "execute", partial(_execute, workflow))


def _execute(workflow: Any, execute: Callable[..., Any], executor_plugin: Any, **rest: Any) -> Any:
    executor, output = executor_plugin.common_settings, workflow.output_settings
    if executor.dryrun_exec:
        return execute(executor_plugin, **rest)
    for handler in logger.handlers:
        if isinstance(handler, logging.FileHandler) and handler.stream:
            # The log names the folder, which need not be UTF-8.
            handler.stream.reconfigure(errors="backslashreplace")
    if not output.verbose:
        for handler in logger.handlers:
            if handler.name == "DefaultStreamHandler":
                handler.addFilter(_ShortLines(workflow, handler))
    try:
        return execute(executor_plugin, **rest)
    finally:
        # Snakemake counts a job as finished once it is touched, or submitted without waiting.
        builds = not (executor.touch_exec or workflow.remote_execution_settings.immediate_submit)
        # A run that was refused has no scheduler.
        if builds and workflow.scheduler is not None and (text := _ending(workflow)):
            logger.info(f"\n{text}", extra={"event": LogEvent.RUN_INFO})


class _ShortLines(logging.Filter):
    """Shows a job as "[ 3/172] simulate force_beta_0". What it does not know, it lets through."""

    def __init__(self, workflow: Any, handler: logging.Handler) -> None:
        self._workflow, self._handler = workflow, handler
        # A job that is tried again keeps its number.
        self._numbers: dict[int, int] = {}

    def filter(self, record: Any) -> bool:
        event = get_event(record)
        if event == LogEvent.JOB_INFO:
            number = self._numbers.setdefault(record.jobid, len(self._numbers) + 1)
            total = str(len(self._workflow.dag))
            what = record.rule_msg or _label(record.rule_name, record.wildcards)
            return self._show_instead({"msg": f"[{number:{len(total)}}/{total}] {what}"})
        if event == LogEvent.JOB_ERROR and len(inputs := record.input) > _FEW:
            # A hundred inputs would push the job's own message off the screen.
            few = [*inputs[:_FEW], f"and {len(inputs) - _FEW:,} more"]
            return self._show_instead(vars(record) | {"input": few})
        if event == LogEvent.PROGRESS:
            # On a cluster, jobs are announced long before they run.
            is_quiet = Quietness.RULES in (self._workflow.output_settings.quiet or ())
            return is_quiet or not self._workflow.local_exec
        is_routine = event in _ROUTINE_EVENTS or str(record.msg).startswith(_ROUTINE_TEXTS)
        return record.levelno != logging.INFO or not is_routine

    def _show_instead(self, fields: dict[str, Any]) -> bool:
        """The log file gets the same record, so that one must stay as it is."""
        self._handler.emit(logging.makeLogRecord(fields))
        return False


def _label(rule: str, wildcards: dict[str, str] | None) -> str:
    return " ".join([rule, *(wildcards or {}).values()])


def _ending(workflow: Any) -> str:
    dag = workflow.dag
    done = set(dag.finished_jobs)
    made, kept = _files(done), _files(job for job in set(dag.jobs) - done if not dag.needrun(job))
    lines = [f"Made in {Path.cwd()}:", *listing(made)] if made else []
    if left := len(list(dag.needrun_jobs())):
        failed = sorted(
            _label(job.rule.name, job.wildcards_dict) + "".join(f" (see {log})" for log in job.log)
            for one in workflow.scheduler.failed
            for job in (one.jobs if one.is_group() else [one])
        )
        lines.append(f"Stopped with {left:,} of {counted(left + len(done), 'job')} not done.")
        lines += [_entry("Failed", failed)] if failed else []
    elif made:
        lines += [f"Already up to date: {counted(len(kept), 'other file')}."] if kept else []
        lines += _what_to_open(made)
    elif kept and not done:
        lines = [f"Up to date in {Path.cwd()}:", *listing(kept), *_what_to_open(kept)]
    return "\n".join(lines)


def _files(jobs: Iterable[Any]) -> list[Path]:
    """The jobs' outputs that are on the disk, with fig2 before fig10."""
    names = {str(file) for job in jobs for file in job.output if os.path.lexists(file)}
    padded = partial(re.sub, r"\d+", lambda digits: digits[0].zfill(12))
    return [Path(name) for name in sorted(names, key=padded)]


def listing(files: list[Path]) -> Iterator[str]:
    """Figures and pages by name, and tables by their folders."""
    formats: dict[Path, list[str]] = defaultdict(list)
    for file in _of_kind(files, _PICTURES):
        formats[file.with_suffix("")].append(file.suffix)
    figures: dict[str, list[str]] = defaultdict(list)
    for figure, suffixes in formats.items():
        # Those of a dataset lie in its own folder.
        top, *inner = figure.parts if len(figure.parts) > 1 else (".", figure.name)
        figures[f"Figures in {top.rstrip('/')}/ ({', '.join(suffixes)})"].append("/".join(inner))
    for heading, names in figures.items():
        yield _entry(heading, names)

    others = [file for file in files if file.suffix not in _PICTURES + _PAGES + _TABLES]
    for heading, names in {
        "Pages": [*map(str, _of_kind(files, _PAGES))],
        "Tables": _by_folder(_of_kind(files, _TABLES)),
        "Other files": _by_folder(others),
    }.items():
        if names:
            yield _entry(heading, names)


def _of_kind(files: list[Path], suffixes: tuple[str, ...]) -> list[Path]:
    return [file for file in files if file.suffix in suffixes]


def _by_folder(files: list[Path]) -> list[str]:
    """A count for each folder like results/ensembles/ that has more than a few."""
    folders: dict[tuple[str, ...], list[Path]] = defaultdict(list)
    for file in files:
        folders[file.parent.parts[:2]].append(file)
    names: list[str] = []
    for inside in folders.values():
        is_many = len(inside) > _FEW
        folder = os.path.commonpath(inside) or "."
        names += [f"{len(inside):,} in {folder}/"] if is_many else map(str, inside)
    return names


def _entry(heading: str, names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
    # Only between names may a line break, so that a path can be copied.
    text = ", ".join(name.replace(" ", "\0") for name in names[:_MOST_NAMED])
    lines = textwrap.wrap(
        f"  {heading}: {text}{more}",
        _WIDTH,
        subsequent_indent="    ",
        break_long_words=False,
        break_on_hyphens=False,
    )
    return "\n".join(lines).replace("\0", " ")


def _what_to_open(files: list[Path]) -> list[str]:
    pictures = [file for suffix in _PICTURES for file in _of_kind(files, (suffix,))]
    # The paper's figures come before those that check them.
    pictures.sort(key=lambda file: not file.name.startswith("fig"))
    first = [*pictures[:1], *_of_kind(files, _PAGES)[:1]]
    return [f"To begin, open {' or '.join(map(str, first))}."] if first else []
