# cv.glmnet at its defaults. Prints its seconds and its best score.
suppressMessages(library(glmnet))
arguments <- commandArgs(trailingOnly = TRUE)
folder <- arguments[1]
x <- as(Matrix::readMM(file.path(folder, "x.mtx")), "CsparseMatrix")
if (arguments[3] == "dense") x <- as.matrix(x)
rows <- read.csv(file.path(folder, "rows.csv"))
seconds <- system.time(cv <- cv.glmnet(x, rows$y, family = arguments[2], foldid = rows$fold))[["elapsed"]]
cat(seconds, format(min(cv$cvm), digits = 12))
