"""The options of an analysis. Each is a keyword of `analyze`, a flag and a key of a dataset."""

from dataclasses import dataclass

from targetstate.errors import InputError
from targetstate.model.expression import Expression
from targetstate.model.parsing import free_names
from targetstate.spelling import option
from targetstate.tracks.declaration import DeclaredOptions, declare
from targetstate.wording import quoted


@dataclass(frozen=True, kw_only=True)
class AnalyzeOptions(DeclaredOptions):
    records: str | None = declare(
        ("whole", "arrivals", "ends"),
        "How tracks came to be in the file: whole (all, whether they arrive or not), arrivals "
        "(only those that arrive, from their start) or ends (only the last part before arrival). "
        "Default: judged from the data.",
    )
    fit_range: tuple[float, float] | None = declare(
        "range",
        "Fit only the distances to the target from LOW to HIGH, which may be inf. No track need "
        "then arrive.",
        "LOW HIGH",
    )
    law: tuple[str, ...] = declare(
        "names",
        "A law to fit, as 'FORCE; NOISE', such as '-k*L; D'. A negative force points to the "
        "target. Every name but L is a free parameter. Several laws are weighed against each "
        "other.",
        "'FORCE; NOISE'",
    )
    control: tuple[str, ...] = declare(
        "name",
        "The condition with which each other one is compared. Default: all pairs.",
        "NAME",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for text in self.law:
            split_law(text)


def split_law(text: str) -> tuple[Expression, Expression]:
    """The force and the noise of 'FORCE; NOISE'. Their `names` but L are the parameters."""
    parts = [part.strip() for part in text.split(";")]
    if len(parts) != 2 or not all(parts):
        raise InputError(
            f"{option('law')} {quoted(text)} must be a force and a noise with one ; between them, "
            "in quotes, such as '-k*L; D'. For no force, write '0; D'."
        )
    try:
        force, noise = (
            Expression(role, part, free_names(part))
            for role, part in zip(("force", "noise"), parts, strict=True)
        )
    except InputError as error:
        raise InputError(f"{option('law')}: {error}") from None
    return force, noise
