# U, C1 and C2 of Schafer and Schenker, by another route than mi's: every derivative
# is numerical, and the estimator is a function of the filled data.
source("testdata/scripts/common.R")
h <- households()

# totals gives the columns whose weighted totals the expression is a function of.
analyze <- function(spec, variable, predictors, outcome, family, estimand, totals, expression) {
  counted <- cbind(h, outcome)[startsWith(spec, "/") | h$wt > 0, ]
  fit <- glm(reformulate(predictors, "outcome"), family, counted, control = list(epsilon = 1e-15))
  fit <- update(fit, start = coef(fit)) # so that vcov is taken at the solution
  missing <- which(is.na(outcome))
  x <- model.matrix(reformulate(predictors), h)[missing, ]
  mean_at <- function(theta) family$linkinv(drop(x %*% theta))
  design <- design_of(h, spec)
  columns <- function(filled) with(h, eval(totals, list(y = replace(outcome, missing, filled))))
  # Complex steps give derivatives to full precision.
  estimate <- function(filled) eval(expression, as.list(colSums(weights(design) * columns(filled))))
  slope <- function(direction) Im(estimate(mu + 1e-20i * direction)) / 1e-20
  mu <- mean_at(coef(fit))
  a <- sapply(seq_along(mu), function(i) slope(seq_along(mu) == i))
  d <- apply(x * family$mu.eta(drop(x %*% coef(fit))), 2, slope)
  f <- if (grepl("/$", spec)) 0 else h$fraction[missing]
  naive <- svycontrast(svytotal(columns(mu), design), expression)
  record(design = spec, variable = variable, predictors = predictors, estimand = estimand,
         estimate = coef(naive), within = vcov(naive),
         c1 = sum((2 - f) * a^2 * summary(fit)$dispersion * family$variance(mu)), c2 = d %*% vcov(fit) %*% d)
}

for (spec in c("///", "wt/stratum/psu/", "wt/stratum/psu/psus")) {
  income <- function(...) analyze(spec, "income", "age + size + urban + region", h$income, gaussian(), ...)
  income("total(income)", quote(cbind(t = y)), quote(t + 0))
  income("ratio(size, income, where = urban)", quote(cbind(s = size * urban, t = y * urban)), quote(s / t))
  income("mean((income - 5) / size + age)", quote(cbind(t = (y - 5) / size + age, n = 1)), quote(t / n))
  income("log(mean(income, where = urban)) - log(mean(income))",
         quote(cbind(tu = y * urban, nu = urban, t = y, n = 1)), quote(log(tu / nu) - log(t / n)))
  tenure <- function(...) analyze(spec, "tenure", "age * urban", as.numeric(h$tenure == "rent"), binomial(), ...)
  tenure('prop(tenure == "own")', quote(cbind(t = 1 - y, n = 1)), quote(t / n))
  tenure('qlogis(mean(tenure != "own" & age < 50))', quote(cbind(t = y * (age < 50), n = 1)), quote(log(t / (n - t))))
  tenure('ratio(age * (tenure == "own"), tenure == "own")', quote(cbind(s = age * (1 - y), t = 1 - y)), quote(s / t))
  insured <- function(...) analyze(spec, "insured", "age + size", h$insured - 1, binomial(), ...)
  insured("mean(insured)", quote(cbind(t = y + 1, n = 1)), quote(t / n))
  insured("total(insured == 1 | urban)", quote(cbind(t = 1 - y * (1 - urban))), quote(t + 0))
}
write_reference("conditional_mean.csv")
