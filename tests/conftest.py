import os

# The tests run in several processes already, and BLAS threads on top of those only get in the way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Many tests start a process of their own, and each would compile the library's source anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
