# cv.glmnet at its defaults. Prints its seconds and its best score.
suppressMessages(library(glmnet))
arguments <- commandArgs(trailingOnly = TRUE)
folder <- arguments[1]
x <- as(Matrix::readMM(file.path(folder, "x.mtx")), "CsparseMatrix")
if (arguments[2] == "dense") x <- as.matrix(x)
rows <- read.csv(file.path(folder, "rows.csv"))
family <- arguments[3]
y <- if (family == "cox") survival::Surv(rows$y0, rows$y1) else rows$y0
seconds <- system.time(
  cv <- cv.glmnet(x, y, family = family, alpha = as.numeric(arguments[4]), foldid = rows$fold,
                  relax = as.logical(arguments[5]))
)[["elapsed"]]
scores <- c(cv$cvm, unlist(lapply(cv$relaxed$statlist, `[[`, "cvm")))
cat(seconds, format(min(scores, na.rm = TRUE), digits = 12))
