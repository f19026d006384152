from targetstate.plotting.dynamics import conditions_figure as conditions_figure  # MOVED
from targetstate.plotting.labels import name_in_figure as name_in_figure  # MOVED
