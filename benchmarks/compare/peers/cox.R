source("peers/common.R")
suppressMessages({library(survey); library(mitools)})
files <- imputationList(lapply(1:20, function(i) read_columns(sprintf("%d.bin", i))))
seconds <- system.time({
  design <- design_of(files)
  model <- MIcombine(with(design, svycoxph(Surv(time, event) ~ x1 + x2 + x3 + x4 + x5 + normal)))
})[["elapsed"]]
report(seconds, rbind(coef(model), sqrt(diag(vcov(model)))))
