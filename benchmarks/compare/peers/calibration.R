source("peers/common.R")
suppressMessages({library(survey); library(mitools)})
files <- imputationList(lapply(1:20, function(i) {
  data <- read_columns(sprintf("%d.bin", i))
  classes <- c("domain", "margin1", "margin2", "margin3")
  data[classes] <- lapply(data[classes], factor)
  data
}))
totals <- read.csv("totals.csv")
population <- c(sum(totals$total[totals$variable == "margin1"]), totals$total[totals$level > 0])
seconds <- system.time({
  design <- design_of(files)
  design$designs <- lapply(design$designs, calibrate, ~ margin1 + margin2 + margin3, population, calfun = "raking")
  means <- MIcombine(with(design, svyby(~normal, ~domain, svymean)))
})[["elapsed"]]
report(seconds, rbind(coef(means), sqrt(diag(vcov(means)))))
