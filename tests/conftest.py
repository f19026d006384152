import os

# The tests already run in parallel, and idle threads of a matrix library would only spin.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Tests import Matplotlib themselves, and a notebook's backend would stop that.
os.environ.pop("MPLBACKEND", None)
