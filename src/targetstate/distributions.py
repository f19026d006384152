"""Programs and pickles may name this module. New code imports from `targetstate` itself."""

from targetstate.model.distributions import Choice, Distribution, LogNormal, Uniform

__all__ = ["Choice", "Distribution", "LogNormal", "Uniform"]
