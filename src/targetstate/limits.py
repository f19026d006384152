"""Sizes beyond which input is refused. docs/reference/configuration.md lists them."""

# The table of covariances then has four million rows.
MAX_COVARIANCE_POINTS = 2_000
# The exact solver's cost grows with the square of this.
MAX_TAU_POINTS = 1_000
MAX_TRAJECTORIES = 100_000_000
# Paths times tau points. An ensemble's two tables of samples then take about 35 GB.
MAX_SAMPLES = 2_000_000_000
# Snakemake holds every job in memory, and each ensemble has four.
MAX_ENSEMBLES = 2_500
# Tracks times frames in one movie of an experiment. The fit uses far fewer.
MAX_MOVIE_SAMPLES = 2_000_000
# Frames in any one movie. With an exposure, a path holds twenty values for each.
MAX_MOVIE_FRAMES = 2_000_000
# Movies at one point of an experiment.
MAX_REPLICATES = 100_000
# More cannot be told apart on a page.
MAX_ENSEMBLES_IN_FIGURE = 24
# Rows, and letters in a row, of a composite figure's layout.
MAX_LAYOUT_CELLS = 24
# Characters in a force or a noise, and its brackets, signs and powers within each other.
MAX_EXPRESSION_LENGTH, MAX_EXPRESSION_DEPTH = 400, 20
# A law is checked at each corner of their ranges, and the exact solver's cost grows as fast.
MAX_DRAWN_PARAMETERS = 8
# Levels of nesting in a configuration file, and all that its YAML aliases stand for.
MAX_CONFIG_DEPTH, MAX_REPEATED_CHARACTERS = 100, 1_000_000
# The square of a larger measured value would overflow, and only placeholders are that large.
LARGEST_VALUE = 1e100
# A file is refused once it has unpacked to this many bytes, and this many times its size.
SMALLEST_EXPANSION_REFUSED, LARGEST_EXPANSION = 2**28, 100

# With more covariates, the tracks of an experiment could hardly tell their effects apart.
MAX_COVARIATES = 4
