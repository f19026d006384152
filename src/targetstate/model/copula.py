"""Parameters that are drawn together: a Gaussian copula, and rules for averages over them.

Each parameter is its quantile function Q at Phi(z), where the normal scores z have the given
correlations. So each keeps its own distribution. With the Cholesky factor A of the matrix of
correlations, z = A x for independent scores x.
"""

import itertools
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from targetstate.arguments import finite_number
from targetstate.arrays import Columns, FloatArray
from targetstate.errors import InputError
from targetstate.model.distributions import LARGEST_SCORE, Distribution, score_rule
from targetstate.polynomials import unit_rule
from targetstate.wording import quoted

# For each pair, as "a, b" or ("a", "b"), its correlation. One number holds for all pairs.
Correlations = float | Mapping[Any, float]
# A column of values for each parameter, and the probability of each row.
JointRule = tuple[Columns, FloatArray]

# A variance or an eigenvalue below this is 0 but for rounding.
_ROUNDING = 1e-12
# The scores of a choice are integrated with about so many points in all, to find the chances of
# the choices that are correlated with it.
_CHOICE_POINTS = 200


@dataclass(frozen=True)
class Copula:
    """The correlations that are not 0, each after its two names in alphabetical order."""

    pairs: tuple[tuple[str, str, float], ...] = ()

    @classmethod
    def of(cls, given: "Correlations | Copula | None", drawn: Collection[str]) -> Self:
        """Checked against the names of the parameters that are `drawn`."""
        if isinstance(given, Copula):
            given = given.plain() or None
        if given is None:
            return cls()
        if len(drawn) < 2:
            raise InputError(
                f"correlation needs two drawn parameters, and there is {''.join(drawn) or 'none'}"
                f"{' alone' if drawn else ''}. Give each of the two a distribution, or remove it."
            )
        if isinstance(given, list | tuple | np.ndarray):
            raise InputError('correlation is one number, or names pairs as in {"a, b": 0.8}.')
        if not isinstance(given, Mapping):
            given = dict.fromkeys(itertools.combinations(drawn, 2), given)
        found: dict[tuple[str, str], float] = {}
        for key, value in given.items():
            pair = names_of_pair(key)
            if unknown := [name for name in pair if name not in drawn]:
                raise InputError(
                    f"correlation names {unknown[0]}, which is no drawn parameter. Choose from "
                    f"{', '.join(drawn)}."
                )
            if pair in found:
                raise InputError(f"correlation has {' and '.join(pair)} twice. Keep one.")
            found[pair] = finite_number("correlation", value)
            if abs(found[pair]) > 1:
                raise InputError(f"correlation must lie from -1 to 1, not at {found[pair]:g}.")
        copula = cls(tuple((*pair, value) for pair, value in sorted(found.items()) if value))
        if copula and np.linalg.eigvalsh(copula._matrix(copula.names))[0] < -_ROUNDING:
            raise InputError(
                f"correlation cannot hold: no joint distribution of {', '.join(copula.names)} has "
                "these values, where a pair that is not named has 0. Use weaker ones."
            )
        return copula

    def __bool__(self) -> bool:
        return bool(self.pairs)

    @cached_property
    def names(self) -> list[str]:
        return sorted({name for pair in self.pairs for name in pair[:2]})

    def plain(self) -> dict[str, float]:
        return {f"{first}, {second}": value for first, second, value in self.pairs}

    def correlated(self, shares: Columns) -> Columns:
        """Independent uniform variates, by name, as correlated ones."""
        if not self:
            return shares
        from scipy.special import ndtr, ndtri

        scores = [ndtri(shares[name]) for name in self.names]
        # A matrix product would round a path by how many others there are.
        mixed = np.array([sum(map(np.multiply, row, scores)) for row in self._factor(self.names)])
        return shares | dict(zip(self.names, ndtr(mixed.clip(max=LARGEST_SCORE)), strict=True))

    def rule(self, spreads: Mapping[str, Distribution], sizes: Mapping[str, int]) -> JointRule:
        """A product of Gauss rules for the parameters in `sizes`, which hold all `names`."""
        values, weights = self._correlated_rule(spreads, sizes)
        for name in sizes:
            if name not in self.names:
                own, shares = spreads[name].quadrature(sizes[name])
                values = {key: np.repeat(column, len(own)) for key, column in values.items()}
                values[name] = np.tile(own, len(weights))
                weights = np.outer(weights, shares).ravel()
        return values, weights / weights.sum()

    def _correlated_rule(
        self, spreads: Mapping[str, Distribution], sizes: Mapping[str, int]
    ) -> JointRule:
        """Choices come last. Given the other scores, the chance of each value is then smooth."""
        if not self:
            return {}, np.ones(1)
        from scipy.special import ndtr, ndtri

        names = sorted(self.names, key=lambda name: not spreads[name].is_continuous)
        choices = sum(not spreads[name].is_continuous for name in names)
        # A row for each point of the rule, and a column for each parameter so far.
        scores, values, weights = np.empty((1, 0)), np.empty((1, 0)), np.ones(1)
        for place, (name, row) in enumerate(zip(names, self._factor(names), strict=True)):
            spread, centre, width = spreads[name], (scores @ row[:place])[:, None], row[place]
            if (atoms := spread.atoms()) is None:
                score, shares = score_rule(sizes[name] if width else 1)
                own = spread.at_score(centre + width * score)
            else:
                count = 1 if name == names[-1] else round(_CHOICE_POINTS ** (1 / (choices - 1)))
                points, parts = unit_rule(count)
                edges = ndtri(np.append(0, np.cumsum(atoms[1])).clip(max=1))
                below = ndtr((edges - centre) / max(width, _ROUNDING))[..., None]
                chances = np.diff(below, axis=1)
                score = ndtri(below[:, :-1] + chances * points).reshape(len(centre), -1)
                score = score.clip(-LARGEST_SCORE, LARGEST_SCORE)
                own, shares = np.repeat(atoms[0], count), (chances * parts).reshape(score.shape)
            shares = weights[:, None] * shares
            before, after = np.nonzero(shares > 0)
            scores, values = (
                np.column_stack([old[before], np.broadcast_to(new, shares.shape)[before, after]])
                for old, new in ((scores, score), (values, own))
            )
            weights = shares[before, after]
        values, same = np.unique(values, axis=0, return_inverse=True)
        weights = np.bincount(same.ravel(), weights).astype(np.float64)
        return dict(zip(names, values.T, strict=True)), weights

    def _matrix(self, names: list[str]) -> FloatArray:
        matrix = np.eye(len(names))
        for first, second, value in self.pairs:
            i, j = names.index(first), names.index(second)
            matrix[i, j] = matrix[j, i] = value
        return matrix

    def _factor(self, names: list[str]) -> FloatArray:
        """Cholesky's factor. NumPy's refuses a correlation of 1, whose matrix is singular."""
        rest, factor = self._matrix(names), np.zeros((len(names), len(names)))
        for i in range(len(names)):
            if rest[i, i] > _ROUNDING:
                factor[i:, i] = rest[i:, i] / np.sqrt(rest[i, i])
                rest = rest - np.outer(factor[:, i], factor[:, i])
        return factor


def names_of_pair(key: Any) -> tuple[str, str]:
    """The two names in "gamma, D", in alphabetical order."""
    parts = key if isinstance(key, tuple) else str(key).split(",")
    names = sorted(str(name).strip().removeprefix("parameters.") for name in parts)
    if len(set(names)) != 2 or len(names) != 2 or not all(names):
        raise InputError(
            f"correlation has {quoted(str(key))}, which is no pair of two parameters. Put both in "
            'quotes, as in {"gamma, D": 0.8}.'
        )
    return names[0], names[1]
