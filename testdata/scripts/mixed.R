# Made-up pupils in classes in schools. Mixed models of them from lme4, and pooled estimates from pan and jomo.
source("testdata/scripts/common.R")
suppressMessages(library(lme4))
set.seed(14)
classes <- sample(1:4, 60, replace = TRUE)
pupils <- sample(1:12, sum(classes), replace = TRUE)
class <- rep(seq_along(pupils), pupils)
school <- rep(seq_along(classes), classes)[class]
n <- length(class)
w <- rnorm(60)[school]
x <- 2 + 0.5 * rnorm(60)[school] + rnorm(n)
latent <- function(by_school) 0.4 * w + 0.5 * (x - 2) + by_school * rnorm(60)[school] + rnorm(n)
d <- data.frame(
  school, class, w, x,
  y = latent(0.7),
  nested = latent(0.5) + 0.6 * rnorm(max(class))[class],
  sloped = latent(0.5) + (0.4 * (x - 1) * rnorm(max(class))[class]),
  passed = as.integer(latent(0.8) > 0.3)
)
d <- round(d, 3)
for (name in c("y", "nested", "sloped", "passed")) d[runif(n) < plogis(-0.7 + 0.6 * (d$x - 2)), name] <- NA
write.csv(d, "testdata/schools.csv", row.names = FALSE, na = "")

tight <- lmerControl(optCtrl = list(xtol_abs = 1e-10, ftol_abs = 1e-12))
for (model in c(
  "y ~ w + x + (1 | school)", "nested ~ w + x + (1 | school/class)",
  "sloped ~ w + x + (1 + x | class)", "sloped ~ w + x + (1 | school) + (1 + x | class)"
)) {
  fit <- lmer(as.formula(model), d, REML = FALSE, control = tight)
  covariances <- unlist(lapply(rev(VarCorr(fit)), as.vector)) / sigma(fit)^2
  record(model = model, coefficients = fixef(fit), variance = sigma(fit)^2, covariances = covariances)
}
# With no predictor, the copula is the probit model with a random intercept.
for (model in c("passed ~ 1 + (1 | school)", "passed ~ 1 + (1 | class)")) {
  fit <- glmer(as.formula(model), d, family = binomial("probit"), nAGQ = 25)
  record(model = model, coefficients = "", variance = 1, covariances = as.vector(VarCorr(fit)[[1]]))
}
write_reference("mixed.csv")

m <- 400
pool <- function(peer, model, completed) {
  outcome <- all.vars(as.formula(model))[1]
  fits <- lapply(completed, function(one) {
    one$outcome <- as.numeric(as.character(one[[outcome]]))
    design <- design_of(one, "//school/")
    fit <- svyglm(outcome ~ w + x, design)
    average <- svymean(~outcome, design)
    cbind(c(coef(average), coef(fit)), c(vcov(average), diag(vcov(fit))))
  })
  estimates <- sapply(fits, function(fit) fit[, 1])
  record(
    peer = peer, model = model, m = m, estimate = rowMeans(estimates), between = apply(estimates, 1, var),
    within = rowMeans(sapply(fits, function(fit) fit[, 2]))
  )
}
by_mitml <- function(impute, model, data, ...) {
  mitml::mitmlComplete(impute(data, formula = as.formula(model), m = m, n.burn = 2000, n.iter = 50, seed = 1, silent = TRUE, ...))
}
pool("pan", "y ~ w + x + (1 | school)", by_mitml(mitml::panImpute, "y ~ w + x + (1 | school)", d))
model <- "sloped ~ w + x + (1 + x | class)"
# The default prior, an inverse Wishart about the identity, would swamp variances as small as these.
weak <- list(a = 1, Binv = diag(1), c = 2, Dinv = diag(0.1, 2))
pool("pan", model, by_mitml(mitml::panImpute, model, d, prior = weak))

# jomo's model, the probit with a random intercept, with each missing value's mean by quadrature.
fit <- glmer(passed ~ w + x + (1 | school), d, family = binomial("probit"), nAGQ = 25)
tau <- sqrt(VarCorr(fit)[[1]][1])
nodes <- tau * seq(-6, 6, 0.05)
chances <- pnorm(outer(drop(cbind(1, d$w, d$x) %*% fixef(fit)), nodes, "+"))
logs <- rowsum(log(d$passed * chances + (1 - d$passed) * (1 - chances)), d$school, na.rm = TRUE)
posterior <- exp(sweep(logs, 2, dnorm(nodes, 0, tau, log = TRUE), "+"))[d$school, ]
filled <- ifelse(is.na(d$passed), rowSums(chances * posterior) / rowSums(posterior), d$passed)
record(
  peer = "lme4", model = "passed ~ w + x + (1 | school)", m = m, estimate = c(mean(filled), coef(lm(filled ~ w + x, d))),
  between = "", within = ""
)

d$passed <- factor(d$passed)
pool("jomo", "passed ~ w + x + (1 | school)", by_mitml(mitml::jomoImpute, "passed ~ w + x + (1 | school)", d))
write_reference("mixed_pooled.csv")
