import os

# The tests already run in parallel, and idle threads of a matrix library would only spin.
os.environ.setdefault("OMP_NUM_THREADS", "1")
