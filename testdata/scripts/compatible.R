# Pooled regressions after imputation by smcfcs, on a simulated sample that this also writes. It takes a few minutes.
source("testdata/scripts/common.R")
library(survival)
set.seed(1)
n <- 400
m <- 100
z <- rbinom(n, 1, 0.5)
x <- rnorm(n, 0.5 * z)
failure <- rexp(n, exp(0.7 * x + 0.5 * z))
censoring <- rexp(n, 0.7)
d <- round(data.frame(
  x, z, y = x + z + x * z + 0.5 * x^2 + rnorm(n), yes = rbinom(n, 1, plogis(-0.5 + 0.5 * x + x * z)),
  count = rpois(n, exp(0.3 * x + 0.4 * x * z)), time = pmin(failure, censoring), event = failure < censoring), 6)
d$x[runif(n) < 0.35] <- NA
d$z[runif(n) < 0.15] <- NA
write.csv(d, "testdata/covariates.csv", row.names = FALSE, na = "", quote = FALSE)

compare <- function(name, type, model, fit) {
  data <- d[all.vars(as.formula(model))]
  method <- unname(ifelse(names(data) == "x", "norm", ifelse(names(data) == "z", "logreg", "")))
  capture.output(made <- suppressWarnings(smcfcs::smcfcs(data, type, model, method, m = m, numit = 10, rjlimit = 5000)))
  fits <- lapply(made$impDatasets, function(completed) fit(as.formula(model), data = completed))
  estimates <- sapply(fits, coef)
  between <- apply(estimates, 1, var)
  within <- rowMeans(sapply(fits, function(f) diag(vcov(f))))
  record(model = sprintf("%s(%s)", name, model), m = m, estimate = rowMeans(estimates), within = within, between = between)
}
compare("lm", "lm", "y ~ x * z + I(x^2)", lm)
compare("logit", "logistic", "yes ~ x * z", function(...) glm(..., family = binomial))
compare("poisson", "poisson", "count ~ x * z", function(...) glm(..., family = poisson))
compare("cox", "coxph", "Surv(time, event) ~ x + z", coxph)
write_reference("compatible.csv")
