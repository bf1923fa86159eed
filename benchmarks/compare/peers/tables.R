source("peers/common.R")
suppressMessages({library(survey); library(mitools)})
files <- imputationList(lapply(1:20, function(i) transform(read_columns(sprintf("%d.bin", i)), region = factor(region), grade = factor(grade))))
seconds <- system.time({
  design <- design_of(files)
  cells <- MIcombine(with(design, svymean(~interaction(grade, region))))
  of_row <- MIcombine(with(design, svyby(~grade, ~region, svymean)))
  of_column <- MIcombine(with(design, svyby(~region, ~grade, svymean)))
  tests <- lapply(design$designs, function(one) svychisq(~region + grade, one))
})[["elapsed"]]
both <- function(pooled) rbind(coef(pooled), sqrt(diag(vcov(pooled))))
by_rows <- t(matrix(1:20, 5))
report(seconds, c(both(cells), both(of_row)[, by_rows], both(of_column), tests[[1]]$statistic, tests[[1]]$parameter))
