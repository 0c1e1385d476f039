# The seconds that cmprsk takes for the rows of a CSV file: time, status, and then the features.
suppressMessages(library(cmprsk))
rows <- as.matrix(read.csv(commandArgs(TRUE)[1], header = FALSE))
cat(system.time(crr(rows[, 1], rows[, 2], rows[, -(1:2)]))[["elapsed"]])
