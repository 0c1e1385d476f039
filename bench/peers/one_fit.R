# glmnet's path or coxph's fit at its defaults, on what bench/cohorts.py wrote. Prints its seconds.
suppressMessages({library(glmnet); library(survival)})
arguments <- commandArgs(trailingOnly = TRUE)
model <- arguments[2]
shape <- as.integer(arguments[3:4])
path <- function(name) file.path(arguments[1], name)
read <- function(name) readBin(path(name), "double", file.size(path(name)) / 8)
x <- if (file.exists(path("i"))) {
  Matrix::sparseMatrix(i = read("i"), p = read("p"), x = read("x"), dims = shape, index1 = FALSE)
} else matrix(read("x"), shape[1])
y <- matrix(read("y"), shape[1])
y <- if (ncol(y) == 1) factor(y) else do.call(Surv, unname(as.list(as.data.frame(y))))
cat(system.time(if (model == "coxph") coxph(y ~ x) else glmnet(x, y, family = model))[["elapsed"]])
