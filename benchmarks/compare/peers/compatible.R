library(survival)
arguments <- commandArgs(TRUE)
data <- read.csv(paste0(arguments[1], ".csv"), na.strings = "")
is_cox <- arguments[1] == "cox"
method <- ifelse(names(data) == "x", "norm", ifelse(names(data) == "z", "logreg", ""))
loadNamespace("smcfcs") -> ignored
set.seed(1)
seconds <- system.time(capture.output(made <- suppressWarnings(
  smcfcs::smcfcs(data, if (is_cox) "coxph" else "lm", arguments[2], method, m = 5, numit = 10))))[["elapsed"]]
fit <- if (is_cox) coxph else lm
cat(seconds, rowMeans(sapply(made$impDatasets, function(d) coef(fit(as.formula(arguments[2]), d)))), "\n")
