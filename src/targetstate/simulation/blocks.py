from targetstate.simulation.simulator import Simulator as Simulator  # MOVED  # noqa
