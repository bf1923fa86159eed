arguments <- commandArgs(TRUE)
data <- read.csv("chained.csv", na.strings = "", stringsAsFactors = TRUE)
method <- setNames(c(x = "", y = arguments[2], b = "logreg", g = "polyreg")[substr(names(data), 1, 1)], names(data))
impute <- function(m, seed) mice::complete(mice::mice(data, m = m, maxit = 5, method = method, seed = seed, printFlag = FALSE), "all")
loadNamespace("mice") -> ignored
seconds <- system.time(completed <- if (arguments[1] == "mice") impute(5, 1) else
  do.call(c, parallel::mclapply(1:5, function(i) impute(1, i), mc.cores = parallel::detectCores())))[["elapsed"]]
cat(seconds, rowMeans(sapply(completed, function(d) with(d, c(mean(y1), mean(y1 * y2), mean(b1 == "yes"), mean(g1 == "d"))))), "\n")
