# cv.glmnet's joint fit at its defaults. Prints its seconds and its best score.
suppressMessages(library(glmnet))
read <- function(name) as.matrix(read.csv(file.path(commandArgs(trailingOnly = TRUE)[1], name)))
x <- read("x.csv")
y <- read("y.csv")
folds <- read("folds.csv")[, 1]
seconds <- system.time(cv <- cv.glmnet(x, y, family = "mgaussian", foldid = folds))[["elapsed"]]
cat(seconds, format(min(cv$cvm), digits = 12))
