import os

# The tests run in several processes already, and BLAS threads on top of those only get in the way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
