# Runs one installed R package on one job: Rscript worker.R FOLDER PACKAGE.
arguments <- commandArgs(trailingOnly = TRUE)
setwd(arguments[1])
suppressMessages(library(arguments[2], character.only = TRUE))
job <- jsonlite::fromJSON("job.json")
doubles <- function(name) readBin(name, "double", file.size(name) / 8)
integers <- function(name) readBin(name, "integer", file.size(name) / 4)

x <- if (job$sparse) {
  Matrix::sparseMatrix(i = integers("rows.bin"), p = integers("starts.bin"), x = doubles("x.bin"),
                       dims = c(job$n, job$p), index1 = FALSE)
} else {
  matrix(doubles("x.bin"), job$n)
}
y <- doubles("y.bin")
labels <- integers("labels.bin") + 1
lambdas <- job$lambdas
groups <- (seq_len(job$p) - 1) %/% job$group_size + 1

# Each gives the intercepts and coefficients, a column per lambda.
fits <- list(
  clogitL1 = function() {
    # It takes no lambdas, so the other tools are given the ones that it makes.
    fit <- clogitL1(x, y, labels, numLambda = 100, minLambdaRatio = 1e-5, switch = job$linear_steps)
    lambdas <<- fit$lambda / job$n
    rbind(0, t(fit$beta))
  },
  survival = function() matrix(c(0, coef(clogit(y ~ x + strata(labels))))),
  glmnet = function() {
    if (job$validate) return(coef(cv.glmnet(x, y, lambda = lambdas, foldid = labels, standardize = FALSE)$glmnet.fit))
    if (job$family != "conditional") return(coef(glmnet(x, y, job$family, lambda = lambdas, standardize = job$standardize)))
    response <- stratifySurv(survival::Surv(2 - y, y), labels)
    if (!job$standardize) return(rbind(0, coef(glmnet(x, response, "cox", lambda = lambdas, standardize = FALSE))))
    # Its own standardisation ignores the strata, which would be another objective.
    totals <- Matrix::sparseMatrix(labels, seq_along(y), x = tabulate(labels)[labels]^-0.5) %*% x
    spreads <- sqrt((Matrix::colSums(x^2) - Matrix::colSums(totals^2)) / job$n)
    scales <- Matrix::Diagonal(x = ifelse(spreads > 0, 1 / spreads, 0))
    rbind(0, scales %*% coef(glmnet(x %*% scales, response, "cox", lambda = lambdas, standardize = FALSE)))
  },
  Cyclops = function() {
    # Its own search for the prior's variance, which leaves no path to judge.
    library(survival)
    data <- createCyclopsData(y ~ strata(labels), sx = x, modelType = "clr")
    control <- createControl(cvType = "auto", fold = 10, cvRepetitions = 1, threads = job$threads, seed = 1, noiseLevel = "silent")
    fitCyclopsModel(data, prior = createPrior("laplace", useCrossValidation = TRUE), control = control)
    numeric()
  },
  ncvreg = function() {
    penalty <- c(lasso = "lasso", mcp = "MCP")[[job$penalties]]
    ncvreg(x, y, job$family, penalty, lambda = lambdas, returnX = FALSE, convex = FALSE)$beta
  },
  oem = function() {
    penalty <- unname(c(lasso = "lasso", mcp = "mcp", group_lasso = "grp.lasso")[job$penalties])
    fit <- if (job$validate) {
      xval.oem(x, y, foldid = labels, penalty = penalty, groups = groups, lambda = lambdas, ncores = job$threads)
    } else {
      oem(x, y, job$family, penalty, groups = groups, lambda = lambdas, standardize = FALSE, ncores = job$threads)
    }
    fit$beta[[1]]
  }
)

megabytes <- function(field) {
  as.numeric(gsub("\\D", "", grep(field, readLines("/proc/self/status"), value = TRUE))) / 1e3
}
invisible(gc())
cat("5", file = "/proc/self/clear_refs")
before <- megabytes("VmRSS")
times <- peaks <- c()
while (length(times) == 0 || (length(times) < 20 && sum(times) < job$budget)) {
  start <- Sys.time()
  coefficients <- suppressWarnings(fits[[arguments[2]]]())
  times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
  peaks <- c(peaks, megabytes("VmHWM") - before)
}
writeBin(as.vector(as.matrix(coefficients)), "coef.bin")
result <- list(seconds = min(times), megabytes = peaks[1], lambdas = I(lambdas))
jsonlite::write_json(result, "result.json", auto_unbox = TRUE, digits = I(17))
