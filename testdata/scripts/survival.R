# Cox models and Kaplan-Meier curves from survival and survey, on a simulated sample that this also writes.
source("testdata/scripts/common.R")
library(survival)
set.seed(1)
n <- 320
d <- data.frame(stratum = rep(1:8, each = 40), psu = rep(1:16, each = 20), fpc = 10, age = round(rnorm(n, 60, 10)),
                arm = sample(c("a", "b", "c"), n, TRUE), wt = round(runif(n, 1, 9), 1))
failure <- rexp(n, 0.15 * exp(0.04 * (d$age - 60) + 0.5 * (d$arm == "b") + rnorm(16, 0, 0.3)[d$psu]))
censoring <- runif(n, 0, 12)
d$time <- round(pmin(failure, censoring), 4)
d$years <- floor(d$time) # Heavy ties, some of them at zero.
d$died <- as.integer(failure < censoring)
halves <- hadamard(11)[, 2:9]
for (r in 1:12) d[[paste0("rw", r)]] <- 2 * d$wt * (halves[r, d$stratum] == d$psu %% 2)
write.csv(d, "testdata/followup.csv", row.names = FALSE, quote = FALSE)

designs <- list(
  '{"weights":"wt"}' = design_of(d, "wt///"),
  '{"weights":"wt","strata":"stratum","psu":"psu"}' = design_of(d, "wt/stratum/psu/"),
  '{"weights":"wt","strata":"stratum","psu":"psu","fpc":"fpc"}' = design_of(d, "wt/stratum/psu/fpc"))
brr <- '{"weights":"wt","replicates":"rw*","replicate_method":"brr"}'
replicated <- svrepdesign(data = d, repweights = "rw[0-9]+", weights = ~wt, type = "BRR")
tight <- coxph.control(eps = 1e-12, toler.chol = 1e-13, iter.max = 100)
# svycoxph finds its variables only if the formula is written in the call.
survey_cox <- function(model, design) eval(bquote(svycoxph(.(str2lang(deparse(model))), design, control = .(tight))))
at <- c(1, 2.5, 6)
step_at <- function(times, values) values[findInterval(at, times)]

for (time in c("time", "years")) for (where in c("", "age > 55")) {
  within <- function(design) if (nzchar(where)) subset(design, age > 55) else design
  keep <- function(spec, estimate, se) {
    record(file = "followup.csv", design = spec, estimand = estimand, where = where, estimate = estimate, se = se)
  }
  keep_fit <- function(spec, fit) keep(spec, coef(fit), sqrt(diag(vcov(fit))))
  outcome <- sprintf("Surv(%s, died)", time)

  model <- as.formula(paste(outcome, "~ age * arm"))
  estimand <- sprintf("cox(%s ~ age * arm)", outcome)
  keep_fit("{}", coxph(model, within(d), control = tight))
  for (spec in names(designs)) keep_fit(spec, survey_cox(model, within(designs[[spec]])))
  # Like svycoxph, this gives a row that a replicate leaves out a tiny weight, so it still counts among the ties.
  result <- withReplicates(within(replicated), function(w, data) {
    data$w <- w + 1e-12
    coef(coxph(model, data, weights = w, control = tight))
  })
  direct <- survey_cox(model, within(replicated))
  stopifnot(all.equal(as.vector(sqrt(diag(vcov(direct)))), as.vector(SE(result)), tolerance = 1e-6))
  keep(brr, coef(result), SE(result))

  curve <- as.formula(paste(outcome, "~ 1"))
  estimand <- sprintf("survival(%s, c(1, 2.5, 6))", outcome)
  # With no design the rows are PSUs, which multiplies Greenwood's variance by n/(n - 1).
  plain <- summary(survfit(curve, within(d)), times = at)
  keep("{}", plain$surv, plain$std.err * sqrt(n / (n - 1)))
  weighted <- function(w, data) {
    fit <- survey:::svykm.fit(Surv(data[[time]], data$died), w * (if (nzchar(where)) data$age > 55 else 1))
    step_at(fit$time, fit$surv)
  }
  # Each row's influence, by central differences of svykm's curve.
  influence <- t(sapply(1:n, function(i) {
    step <- 1e-3 * d$wt * (1:n == i)
    (weighted(d$wt + step, d) - weighted(d$wt - step, d)) / (2e-3 * d$wt[i])
  }))
  for (spec in names(designs)) {
    fit <- svykm(curve, within(designs[[spec]]))
    se <- SE(svytotal(influence, designs[[spec]]))
    keep(spec, step_at(fit$time, fit$surv), se)
    # With se = TRUE, svykm estimates exp(-H) from the Nelson-Aalen hazard instead.
    other <- svykm(curve, within(designs[[spec]]), se = TRUE)
    cat(time, where, "svykm's SE over ours:", step_at(other$time, other$surv * sqrt(other$varlog)) / se, "\n")
  }
  result <- withReplicates(replicated, weighted)
  keep(brr, coef(result), SE(result))
}
write_reference("survival.csv")

fit <- coxph(Surv(years, died) ~ age, d, control = tight)
baseline <- survfit(fit, data.frame(age = 60))
robust <- coxph(Surv(years, died) ~ age, d, control = tight, robust = TRUE)
record(times = baseline$time, hazard_at_60 = baseline$cumhaz, robust_se = sqrt(vcov(robust)), events = fit$nevent,
       wald = coxph(Surv(years, died) ~ arm, d, control = tight)$wald.test)
write_reference("survival_fit.csv")
