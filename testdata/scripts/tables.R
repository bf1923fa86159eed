# Two-way tables from survey, and measures of inequality from laeken.
source("testdata/scripts/common.R")
library(laeken)
clus <- read.csv("testdata/apiclus.csv")
strat <- read.csv("testdata/apistrat.csv")
jackknife <- svrepdesign(data = clus, repweights = "jk[0-9]+", weights = ~pw, type = "JK1", scale = 14 / 15)

tabulate_by <- function(file, spec, design, a, b) {
  design <- eval(bquote(update(design, a = factor(.(str2lang(a))), b = factor(.(str2lang(b))))))
  design <- subset(design, !is.na(a) & !is.na(b))
  height <- nlevels(design$variables$a)
  cells <- svymean(~interaction(b, a), design)
  of_row <- svyby(~b, ~a, design, svymean)
  of_column <- svyby(~a, ~b, design, svymean)
  by_rows <- t(matrix(seq_along(coef(cells)), height))
  test <- svychisq(~a + b, design)
  record(file = file, design = spec, estimand = sprintf("table(%s, %s)", a, b), where = "",
         estimate = c(coef(cells), coef(of_row)[by_rows], coef(of_column)),
         se = c(SE(cells), unlist(SE(of_row))[by_rows], unlist(SE(of_column))),
         test = c(test$statistic, test$parameter, test$p.value))
}
clustered <- '{"weights":"pw","psu":"dnum","fpc":"fpc"}'
tabulate_by("apiclus.csv", clustered, design_of(clus, "pw//dnum/fpc"), "stype", "awards")
# Empty cells, and more cells than degrees of freedom.
tabulate_by("apiclus.csv", clustered, design_of(clus, "pw//dnum/fpc"), "floor(meals / 15)", "stype")
tabulate_by("apiclus.csv", '{"weights":"pw","replicates":"jk*","replicate_method":"jk1"}', jackknife, "stype", "api00 > 650")
tabulate_by("apistrat.csv", '{"weights":"pw","strata":"stype","fpc":"fpc"}', design_of(strat, "pw/stype//fpc"), "awards", "floor(ell / 30)")
tabulate_by("apistrat.csv", "{}", design_of(strat, "///"), "stype", "awards")
tabulate_by("nhanes.parquet", '{"weights":"WTMEC2YR","strata":"SDMVSTRA","psu":"SDMVPSU"}',
            design_of(nhanes, "WTMEC2YR/SDMVSTRA/SDMVPSU/"), "race", "HI_CHOL")
write_reference("tables.csv")

# Values alone, for the whole file and then for each type of school. The second variable has negative values.
for (y in c("enroll", "enroll - 200")) {
  values <- eval(str2lang(y), strat)
  both <- function(f) with(f(values, strat$pw, breakdown = factor(strat$stype)), c(value, valueByStratum$value))
  record(estimand = sprintf("gini(%s)", y), estimate = both(gini) / 100)
  record(estimand = sprintf("poverty(%s, 0.6)", y), estimate = both(arpr) / 100)
}
record(estimand = "share(enroll, 0.8, 1) / share(enroll, 0, 0.2)", estimate = qsr(strat$enroll, strat$pw)$value)
write_reference("inequality.csv")
