# Imputations by mice, with what mice, mitml and survey make of them.
source("testdata/scripts/common.R")
suppressMessages({library(mice); library(mitml)})
h <- households()[c("stratum", "psu", "wt", "age", "size", "region", "income", "tenure")]
predictors <- make.predictorMatrix(h)
predictors[, c("stratum", "psu", "wt")] <- 0
imputed <- mice(h, m = 5, seed = 1, predictorMatrix = predictors, printFlag = FALSE)
write.csv(complete(imputed, "long", include = TRUE), "testdata/stacked.csv", row.names = FALSE, quote = FALSE)
files <- as.mitml.list(complete(imputed, "all"))

settled <- function(formula, family) function(d) {
  fit <- function(...) glm(formula, family, d, control = glm.control(1e-14, 100), ...)
  do.call(glm, list(formula, family, d, start = coef(fit())))
}
models <- list(
  "lm(income ~ age + region + tenure)" = list(function(f) function(d) do.call(lm, list(f, d)), income ~ age + region + tenure),
  "logit(tenure ~ income + region)" = list(function(f) settled(f, binomial), tenure ~ income + region),
  "poisson(size ~ income + region)" = list(function(f) settled(f, poisson), size ~ income + region))
for (estimand in names(models)) {
  fits <- lapply(files, models[[estimand]][[1]](models[[estimand]][[2]]))
  pooled <- pool(as.mira(fits))$pooled
  record(estimand = estimand, estimate = pooled$estimate, variance = pooled$t, df = pooled$df, lambda = pooled$lambda)
}
write_reference("pooled.csv")

for (estimand in names(models)) {
  fit <- function(formula) lapply(files, models[[estimand]][[1]](formula))
  full <- models[[estimand]][[2]]
  fits <- fit(full)
  for (method in c("D1", "D2", "D3", "D4")) {
    if (method == "D3" && !startsWith(estimand, "lm")) next # mitml has no D3 for these.
    test <- suppressWarnings(testModels(fits, fit(update(full, ~ . - region - tenure - income)), method = method,
      df.com = if (method == "D1") df.residual(fits[[1]]), data = if (method == "D4") files))$test
    record(estimand = estimand, hypothesis = if (startsWith(estimand, "lm")) "region, tenure" else "income + region", method = tolower(method), test = test[1:5])
  }
}
fits <- lapply(files, function(d) lm(income ~ age + region + tenure, d))
record(estimand = names(models)[1], hypothesis = "regionsouth = regionwest, 2 * age = 1", method = "d1",
       test = testConstraints(fits, constraints = c("regionsouth - regionwest", "2 * age - 1"), df.com = df.residual(fits[[1]]))$test[1:5])
write_reference("tests.csv")

households <- read.csv("../shared/data/scf2022_sub_implicates.csv")
weights <- read.csv("../shared/data/scf2022_sub_repweights.csv")
designs <- lapply(split(households, households$imp), function(d) svrepdesign(
  data = d, repweights = weights[match(d$hh, weights$hh), -1], weights = ~wgt, type = "bootstrap"))
estimators <- list("mean(networth)" = function(d) svymean(~networth, d), "median(income)" = function(d) svyquantile(~income, d, 0.5),
                   "lm(log(1 + income) ~ age)" = function(d) svyglm(log(1 + income) ~ age, d))
for (estimand in names(estimators)) {
  results <- lapply(designs, estimators[[estimand]])
  last <- function(of) sapply(results, function(r) tail(as.vector(of(r)), 1))
  pooled <- pool.scalar(last(coef), last(SE)^2)
  record(estimand = estimand, estimate = pooled$qbar, variance = pooled$t)
}
write_reference("scf.csv")
