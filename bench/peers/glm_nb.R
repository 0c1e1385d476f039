# glm.nb at its defaults. Prints its wall and processor seconds, theta and the coefficients.
arguments <- commandArgs(trailingOnly = TRUE)
n <- as.integer(arguments[2])
width <- as.integer(arguments[3]) + 1
rows <- as.data.frame(matrix(readBin(arguments[1], "double", n * width), n, byrow = TRUE))
seconds <- system.time(fit <- MASS::glm.nb(V1 ~ ., rows))
cat(seconds[["elapsed"]], sum(seconds[1:2]), format(c(fit$theta, coef(fit)), digits = 12))
