# Five imputations by Amelia's bootstrapped EM, in a process for each core.
source("peers/common.R")
data <- read.csv("chained.csv", na.strings = "", stringsAsFactors = TRUE)
invisible(loadNamespace("Amelia"))
RNGkind("L'Ecuyer-CMRG")
set.seed(1)
seconds <- system.time({
  fit <- Amelia::amelia(
    data, m = 5, noms = c("b1", "b2", "b3", "g1"), p2s = 0,
    parallel = "multicore", ncpus = parallel::detectCores()
  )
})[["elapsed"]]
means <- function(d) c(mean(d$y1), mean(d$y1 * d$y2), mean(d$b1 == "yes"), mean(d$g1 == "d"))
report(seconds, rowMeans(sapply(fit$imputations, means)))
