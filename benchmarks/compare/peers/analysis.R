source("peers/common.R")
suppressMessages({library(survey); library(mitools)})
files <- imputationList(lapply(1:20, function(i) transform(read_columns(sprintf("%d.bin", i)), domain = factor(domain))))
seconds <- system.time({
  design <- design_of(files)
  means <- MIcombine(with(design, svyby(~normal, ~domain, svymean)))
  model <- MIcombine(with(design, svyglm(logistic ~ x1 + x2 + x3 + x4 + x5 + normal, family = quasibinomial)))
})[["elapsed"]]
report(seconds, rbind(c(coef(means), coef(model)), sqrt(c(diag(vcov(means)), diag(vcov(model))))))
