"""Long studies that rewrite the manual's tables. Run one as `python -m studies.NAME`."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # each study runs a process on every core
