"""Fits one job of bench/panel_designs.py with pyfixest for each line that it reads.

Each answer is the seconds, the rows, the first coefficient and its error.
"""

import sys
import time
import warnings
from pathlib import Path

import pyfixest

sys.path.insert(0, str(Path(__file__).parents[1]))
from panel_designs import JOBS

warnings.simplefilter("ignore")
job = JOBS[sys.argv[1]]()
call = pyfixest.fepois if job.family == "poisson" else pyfixest.feols
for _ in sys.stdin:
    begin = time.perf_counter()
    fit = call(job.formula(), job.data, vcov={"CRV1": job.cluster})
    seconds = time.perf_counter() - begin
    print(seconds, len(fit.resid()), fit.coef().iloc[0], fit.se().iloc[0], flush=True)
    del fit
