"""fdkit against NGSolve and scikit-fem, and its solvers by size. Everything runs on one thread."""

import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NGS_NUM_THREADS"):
    os.environ[variable] = "1"
