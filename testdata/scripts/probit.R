# Probit regression from glm and svyglm, on the samples that estimands.R writes.
source("testdata/scripts/common.R")
strat <- read.csv("testdata/apistrat.csv", stringsAsFactors = TRUE)
cluster <- read.csv("testdata/apiclus.csv", stringsAsFactors = TRUE)
tight <- glm.control(1e-16, 200)

# Fisher scoring converges slowly, and takes its information from the step before the last, so it is restarted.
settled <- function(fitter, ...) {
  fit <- function(start) suppressWarnings(do.call(fitter, list(..., control = tight, start = start)))
  result <- fit(NULL)
  for (i in 1:20) result <- fit(coef(result))
  result
}
plain <- function(formula, data) settled(glm, formula, family = binomial("probit"), data = data)
weighted <- function(formula, design) settled(svyglm, formula, design, family = quasibinomial("probit"))
model <- awards ~ meals + stype
keep <- function(file, spec, where, estimate, se) {
  record(file = file, design = spec, estimand = "probit(awards ~ meals + stype)", where = where, estimate = estimate, se = se)
}
keep_fit <- function(file, spec, where, fit) keep(file, spec, where, coef(fit), sqrt(diag(vcov(fit))))

factors <- as.matrix(read.csv("testdata/apistrat_replicates.csv")[200:1, -1])
replicated <- svrepdesign(data = strat, repweights = strat$pw * factors, weights = ~pw, type = "BRR")
for (where in c("", "ell > 10")) {
  within <- function(design) if (nzchar(where)) subset(design, ell > 10) else design
  keep_fit("apistrat.csv", "{}", where, plain(model, within(strat)))
  keep_fit("apistrat.csv", '{"weights":"pw","strata":"stype","fpc":"fpc"}', where,
           weighted(model, within(design_of(strat, "pw/stype//fpc"))))
  keep_fit("apiclus.csv", '{"weights":"pw","psu":"dnum"}', where, weighted(model, within(design_of(cluster, "pw//dnum/"))))
  # svyglm cannot be restarted in each replicate, so survey is handed the settled fit.
  result <- withReplicates(within(replicated), function(w, data) {
    coef(settled(glm, model, family = quasibinomial("probit"), data = data, weights = w / mean(w)))
  })
  direct <- svyglm(model, within(replicated), family = quasibinomial("probit"), control = tight)
  stopifnot(all.equal(as.vector(SE(direct)), as.vector(SE(result)), tolerance = 1e-6))
  keep("apistrat.csv", paste0('{"weights":"pw","replicates":"f.*","replicate_file":"apistrat_replicates.csv",',
       '"replicate_id":["snum"],"replicate_multipliers":true,"replicate_method":"brr"}'), where, coef(result), SE(result))
}
write_reference("probit.csv")

record(deviance = deviance(plain(awards ~ meals, strat)) - deviance(plain(model, strat)))
write_reference("probit_deviance.csv")

# The score of each row's linear predictor, on the log scale so that the tails keep their digits.
mills <- function(eta) exp(dnorm(eta, log = TRUE) - pnorm(eta, log.p = TRUE))
score <- function(y, eta) y * mills(eta) - (1 - y) * mills(-eta)

# The sandwich whose bread is the estimating equation's own derivative, by central differences.
homes <- households()
design <- design_of(homes, "wt/stratum/psu/")
beta <- coef(weighted(urban ~ age + size, design))
x <- model.matrix(~age + size, homes)
scores <- function(beta) x * score(homes$urban, drop(x %*% beta))
jacobian <- sapply(1:3, function(j) {
  step <- 1e-6 * (1:3 == j)
  colSums(homes$wt * (scores(beta + step) - scores(beta - step))) / 2e-6
})
record(se = SE(svytotal(scores(beta) %*% solve(jacobian), design)))
write_reference("probit_observed.csv")

x <- c(-1, -1, 1, 1, 8, 80, 80)
y <- c(0, 1, 0, 1, 0, 0, 1)
w <- c(7e5, 3e5, 3e5, 7e5, 1, 1, 1)
slope <- uniroot(function(b) sum(w * x * score(y, b * x)), c(0, 1), tol = 1e-15)$root
influence <- w * x * score(y, slope * x) / sum(w * x^2 * mills(slope * x) * mills(-slope * x))
record(estimate = slope, se = sqrt(7 * var(influence)))
write_reference("probit_tails.csv")
