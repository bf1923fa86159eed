# Ordinal and multinomial regressions and predictive margins, on the samples that estimands.R writes.
source("testdata/scripts/common.R")
suppressMessages({library(MASS); library(nnet)})
prepared <- function(file) {
  transform(read.csv(file.path("testdata", file), stringsAsFactors = TRUE),
            grade = factor((api00 > 550) + (api00 > 650) + (api00 > 750)))
}
grade <- "I((api00 > 550) + (api00 > 650) + (api00 > 750))"
strat <- prepared("apistrat.csv")
cluster <- prepared("apiclus.csv")
factors <- as.matrix(read.csv("testdata/apistrat_replicates.csv")[200:1, -1])
brr <- svrepdesign(data = strat, repweights = strat$pw * factors, weights = ~pw, type = "BRR")
brr_spec <- paste0('{"weights":"pw","replicates":"f.*","replicate_file":"apistrat_replicates.csv",',
                   '"replicate_id":["snum"],"replicate_multipliers":true,"replicate_method":"brr"}')
designs <- list(
  list(file = "apistrat.csv", spec = '{"weights":"pw","strata":"stype","fpc":"fpc"}', design = design_of(strat, "pw/stype//fpc")),
  list(file = "apiclus.csv", spec = '{"weights":"pw","psu":"dnum"}', design = design_of(cluster, "pw//dnum/")))
keep <- function(file, spec, estimand, where, estimate, variance) {
  record(file = file, design = spec, estimand = estimand, where = where, estimate = estimate, se = sqrt(diag(as.matrix(variance))))
}

# optim stops early and differences its Hessian coarsely, unless it is told otherwise.
tight <- function(parameters) list(reltol = 1e-16, maxit = 5000, ndeps = rep(1e-5, parameters))
ordinal <- grade ~ I(meals / 50) + awards
ologit <- paste0("ologit(", grade, " ~ I(meals / 50) + awards)")
fit <- polr(ordinal, strat, Hess = TRUE, control = tight(5))
keep("apistrat.csv", "{}", ologit, "", c(coef(fit), fit$zeta), vcov(fit))
for (d in designs) for (where in c("", "ell > 5")) {
  fit <- svyolr(ordinal, if (nzchar(where)) subset(d$design, ell > 5) else d$design, control = tight(5))
  keep(d$file, d$spec, ologit, where, coef(fit), vcov(fit))
}
fit <- svyolr(agecat ~ factor(RIAGENDR) + HI_CHOL, design_of(nhanes, "WTMEC2YR/SDMVSTRA/SDMVPSU/"), control = tight(5))
keep("nhanes.parquet", '{"weights":"WTMEC2YR","strata":"SDMVSTRA","psu":"SDMVPSU"}',
     paste0('ologit(agecat ~ factor(RIAGENDR) + HI_CHOL, levels = c("', paste(levels(nhanes$agecat), collapse = '", "'), '"))'),
     "", coef(fit), vcov(fit))
fit <- svyolr(grade ~ awards + offset(-meals / 50), designs[[1]]$design, control = tight(4))
keep("apistrat.csv", designs[[1]]$spec, paste0("ologit(", grade, " ~ awards + offset(-meals / 50))"), "", coef(fit), vcov(fit))

nominal <- stype ~ I(meals / 50) + awards
mlogit <- "mlogit(stype ~ I(meals / 50) + awards)"
logits <- function(data, w) {
  data$w <- w / mean(w)
  multinom(nominal, data, weights = w, reltol = 1e-16, abstol = 0, maxit = 5000, trace = FALSE, Hess = TRUE)
}
fit <- logits(strat, rep(1, 200))
keep("apistrat.csv", "{}", mlogit, "", t(coef(fit)), vcov(fit))
result <- withReplicates(brr, function(w, data) as.vector(t(coef(logits(data, w)))))
keep("apistrat.csv", brr_spec, mlogit, "", coef(result), vcov(result))
# survey has no multinomial model, so the sandwich is built from multinom's information.
for (d in designs) {
  data <- model.frame(d$design)
  fit <- logits(data, data$pw)
  x <- model.matrix(nominal, data)
  residuals <- class.ind(data$stype) - fitted(fit)
  influence <- cbind(x * residuals[, 2], x * residuals[, 3]) %*% vcov(fit) / mean(data$pw)
  keep(d$file, d$spec, mlogit, "", t(coef(fit)), vcov(svytotal(influence, d$design)))
}

# svypredmeans adds the variances due to the coefficients and to the covariates. Their covariance is added here.
settle <- glm.control(1e-15, 200)
families <- list(lm = gaussian(), logit = quasibinomial(), probit = quasibinomial("probit"), poisson = quasipoisson())
outcomes <- c(lm = "api00", logit = "awards", probit = "awards", poisson = "enroll")
at_level <- function(data, level) transform(data, stype = factor(level, levels(stype)))
predictions <- function(fit, data) {
  sapply(levels(data$stype), function(level) as.vector(predict(fit, at_level(data, level), type = "response")))
}
margins_of <- function(fit, design) {
  data <- model.frame(design)
  w <- weights(design) / sum(weights(design))
  mu <- predictions(fit, data)
  gradient <- sapply(levels(data$stype), function(level) {
    x <- model.matrix(delete.response(terms(fit)), at_level(data, level))
    colSums(w * fit$family$mu.eta(drop(x %*% coef(fit))) * x)
  })
  of_coefficients <- (model.matrix(fit) * fit$weights * resid(fit, "working")) %*% fit$naive.cov %*% gradient
  of_covariates <- w * sweep(mu, 2, colSums(w * mu))
  both <- vcov(svytotal(cbind(of_coefficients, of_covariates) / weights(design), design))
  list(estimate = colSums(w * mu), apart = both[1:3, 1:3] + both[4:6, 4:6], cross = both[1:3, 4:6] + both[4:6, 1:3])
}
for (d in designs) for (name in names(families)) {
  design <- d$design
  fitted_with <- function(predictors) {
    eval(bquote(svyglm(.(reformulate(predictors, outcomes[name])), design, family = families[[.(name)]], control = settle)))
  }
  estimand <- function(predictors, more = "") sprintf("margins(%s(%s ~ %s), stype%s)", name, outcomes[name], predictors, more)
  theirs <- svypredmeans(fitted_with("meals"), ~stype, predictat = factor(levels(strat$stype)))
  own <- margins_of(fitted_with("stype + meals"), design)
  stopifnot(all.equal(own$apart, vcov(theirs), check.attributes = FALSE, tolerance = 1e-7))
  keep(d$file, d$spec, estimand("stype + meals"), "", coef(theirs), vcov(theirs) + own$cross)
  message(d$file, " ", name, ": SE over svypredmeans's ", toString(round(sqrt(1 + diag(own$cross) / diag(own$apart)), 3)))

  own <- margins_of(fitted_with("stype * meals"), design)
  stat <- structure(own$estimate, var = own$apart + own$cross, statistic = "mean", class = "svystat")
  dimnames(attr(stat, "var")) <- list(names(stat), names(stat))
  contrasts <- list(difference = list(quote(H - E), quote(M - E)), `log-ratio` = list(quote(log(H / E)), quote(log(M / E))))
  for (kind in names(contrasts)) {
    result <- svycontrast(stat, contrasts[[kind]])
    keep(d$file, d$spec, estimand("stype * meals", sprintf(', contrast = "%s"', kind)), "", coef(result), vcov(result))
  }
}
result <- withReplicates(brr, function(w, data) {
  data$w <- w / mean(w)
  colSums(w * predictions(glm(awards ~ stype * meals, quasibinomial(), data, weights = w, control = settle), data)) / sum(w)
})
keep("apistrat.csv", brr_spec, "margins(logit(awards ~ stype * meals), stype)", "", coef(result), vcov(result))
result <- withReplicates(brr, function(w, data) {
  data$w <- w / mean(w)
  fit <- glm(enroll ~ splines::ns(meals, 3) + stype + offset(log(api00)), quasipoisson(), data, weights = w, control = settle)
  sapply(c(20, 70), function(at) weighted.mean(predict(fit, transform(data, meals = at), type = "response"), w))
})
keep("apistrat.csv", brr_spec, "margins(poisson(enroll ~ ns(meals, 3) + stype + offset(log(api00))), meals, at = c(20, 70))", "",
     coef(result), vcov(result))
of_class <- function(fitter, class) withReplicates(brr, function(w, data) {
  fit <- fitter(data, w)
  sapply(levels(data$awards), function(level) {
    weighted.mean(predict(fit, transform(data, awards = factor(level, levels(awards))), type = "probs")[, class], w)
  })
})
result <- of_class(logits, "M")
keep("apistrat.csv", brr_spec, paste0("margins(", mlogit, ', awards, class = "M")'), "", coef(result), vcov(result))
result <- of_class(function(data, w) {
  data$w <- w / mean(w)
  suppressWarnings(polr(ordinal, data, weights = w, control = tight(5)))
}, "2")
keep("apistrat.csv", brr_spec, paste0("margins(", ologit, ', awards, class = "2")'), "", coef(result), vcov(result))
write_reference("regressions.csv")
