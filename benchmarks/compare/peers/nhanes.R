# One sweep of one chain under mice's defaults. The answer is the mean of Poverty.
source("peers/common.R")
data <- read.csv(commandArgs(TRUE)[1], na.strings = "", stringsAsFactors = TRUE)
data$ID <- NULL
invisible(loadNamespace("mice"))
seconds <- system.time({
  fit <- mice::mice(data, m = 1, maxit = 1, seed = 1, printFlag = FALSE, nnet.MaxNWts = 1e4)
})[["elapsed"]]
report(seconds, mean(mice::complete(fit)$Poverty))
