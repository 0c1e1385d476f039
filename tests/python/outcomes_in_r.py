"""Joint fits of three outcomes. Run this file to record glmnet's results for them.

It needs Rscript, with glmnet and jsonlite.
"""

import subprocess
import tempfile
from pathlib import Path

import pandas as pd
import shrinkpath as sp

RECORD = Path(__file__).parents[1] / "data" / "mgaussian.json"
OUTCOMES = ["mdvis", "disea", "physlm"]
LAMBDAS = [0.6, 0.3, 0.1, 0.01]
#: Their mean is 1, since glmnet would rescale them.
FACTORS = [0, 0.5, 1, 1.5, 1, 2, 1]
SCRIPT = f"""
suppressMessages(library(glmnet))
d <- read.csv(commandArgs(trailingOnly = TRUE)[1])
y <- as.matrix(d[c({", ".join(map(repr, OUTCOMES))})])
x <- as.matrix(d[setdiff(names(d), c(colnames(y), "w", "fold"))])
run <- function(...) {{
  cv <- cv.glmnet(x, y, family = "mgaussian", lambda = c({str(LAMBDAS)[1:-1]}), foldid = d$fold,
                  control = list(thresh = 1e-22), ...)
  fit <- cv$glmnet.fit
  list(coef = lapply(unname(fit$beta), as.matrix), intercept = fit$a0, dev_ratio = fit$dev.ratio,
       cv_mean = cv$cvm, cv_se = cv$cvsd, first = glmnet(x, y, family = "mgaussian", ...)$lambda[1])
}}
cat(jsonlite::toJSON(digits = 12, list(
  lasso = run(), net = run(alpha = 0.4, weights = d$w),
  factors = run(penalty.factor = c({str(FACTORS)[1:-1]}), standardize = FALSE))), "\\n")
"""


def visits():
    data = pd.DataFrame(sp.datasets.rand_health())[::20].reset_index(drop=True)
    return data.assign(w=1 + data.index % 3 / 2, fold=1 + data.index % 4)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        visits().to_csv(f"{folder}/visits.csv", index=False)
        Path(folder, "run.R").write_text(SCRIPT)
        command = ["Rscript", f"{folder}/run.R", f"{folder}/visits.csv"]
        RECORD.write_bytes(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
