"""Settings as a job's `params`."""

from typing import Any


class ReportedSettings(dict[str, Any]):
    """For a job whose output is in `snakemake --report`.

    The report prints a job's params into a <script> without escaping them, where a label could end
    the script and go on as HTML. So this prints as the same Python literal, spelled without a <.
    """

    def __repr__(self) -> str:
        return super().__repr__().replace("<", r"\x3c")
