"""The options of an analysis. Each is a keyword of `analyze`, a flag and a key of a dataset."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from targetstate.errors import InputError
from targetstate.model.expression import Expression
from targetstate.model.parsing import free_names
from targetstate.spelling import option
from targetstate.tracks.options import DistanceRange, Flag, Name, Names, TrackOptions
from targetstate.wording import quoted


class AnalyzeOptions(TrackOptions):
    records: Literal["whole", "arrivals", "ends"] | None = None
    """How tracks came to be in the file: `whole` (all, whether they arrive or not), `arrivals`
    (only those that arrive, each from its start) or `ends` (only the last part before each
    arrival). Default: judged from the data."""
    fit_range: Annotated[DistanceRange | None, Flag(("LOW", "HIGH"))] = None
    """Fit only the steps that set out at a distance from LOW to HIGH, which may be `inf`. No track
    need then arrive."""
    law: Annotated[Names, Flag("'FORCE; NOISE'")] = ()
    """A law to fit, as `FORCE; NOISE`, such as `-k*L; D`. A negative force points to the target.
    t is the time since a track's first sample, and every other name but L is a free parameter.
    Several laws are weighed against each other."""
    control: Annotated[Name, Flag("NAME")] = ()
    """The condition with which each other one is compared. Default: all pairs, in the order of
    their names."""

    @model_validator(mode="after")
    def _check_laws(self) -> Self:
        for text in self.law:
            split_law(text)
        return self


def split_law(text: str) -> tuple[Expression, Expression]:
    """The force and the noise of 'FORCE; NOISE'. Their `names` but L and t are the parameters."""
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
