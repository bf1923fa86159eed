# Offsets, reference levels, natural splines and cut, from glm, svyglm and coxph.
source("testdata/scripts/common.R")
library(splines)
library(survival)
strat <- read.csv("testdata/apistrat.csv", stringsAsFactors = TRUE)
tight <- glm.control(1e-16, 200)

# R's factor has no ref.
factor <- function(x, ..., ref = NULL) if (is.null(ref)) base::factor(x, ...) else relevel(base::factor(x), as.character(ref))

# Fisher scoring takes its information from the step before the last, so it is restarted.
settled <- function(fitter, ...) {
  fit <- function(start) suppressWarnings(do.call(fitter, list(..., control = tight, start = start)))
  result <- fit(NULL)
  for (i in 1:20) result <- fit(coef(result))
  result
}
plain <- list(lm = gaussian(), logit = binomial(), probit = binomial("probit"), poisson = poisson())
quasi <- list(lm = gaussian(), logit = quasibinomial(), probit = quasibinomial("probit"), poisson = quasipoisson())
keep <- function(estimand, spec, where, estimate, se) {
  record(file = "apistrat.csv", design = spec, estimand = estimand, where = where,
         terms = paste(names(estimate), collapse = "|"), estimate = estimate, se = se)
}
keep_fit <- function(estimand, spec, where, fit) keep(estimand, spec, where, coef(fit), sqrt(diag(vcov(fit))))

stratified <- '{"weights":"pw","strata":"stype","fpc":"fpc"}'
design <- design_of(strat, "pw/stype//fpc")
factors <- as.matrix(read.csv("testdata/apistrat_replicates.csv")[200:1, -1])
replicated <- svrepdesign(data = strat, repweights = strat$pw * factors, weights = ~pw, type = "BRR")
brr <- paste0('{"weights":"pw","replicates":"f.*","replicate_file":"apistrat_replicates.csv",',
              '"replicate_id":["snum"],"replicate_multipliers":true,"replicate_method":"brr"}')

for (estimand in c(
  'lm(api00 ~ ns(meals, 4) + factor(stype, ref = "M") + offset(enroll))',
  'lm(api00 ~ ns(meals, df = 2) * stype + ns(ell, 1))',
  'lm(api00 ~ awards:ns(meals, 2):stype + stype * ns(ell, 2) + ns(meals, 2):ns(ell, 2))',
  'lm(api00 ~ ns(meals, knots = c(30, 50.5), Boundary.knots = c(10, 80)) + ns(ell, 3, Boundary.knots = c(2, 50)))',
  'lm(api00 ~ 0 + ns(ell, 5) + cut(meals, c(-Inf, 20, 60, Inf)))',
  'lm(api00 ~ cut(meals, c(0, 20, 60, 100), include.lowest = TRUE) + cut(enroll, c(0, 300, 600, 9000), right = FALSE, labels = c("a", "b", "a")))',
  'lm(api00 ~ factor(cut(meals, c(10, 40, 65, 90), right = FALSE, include.lowest = TRUE), ref = "[65,90]") + cut(enroll, c(0, 400, 1234, 1234.5, Inf)))',
  'logit(awards ~ ns(meals, 3) + offset(ell/50) + offset(-log(enroll)))',
  'probit(awards ~ factor(cut(meals, c(-1, 30, 60, 100), labels = FALSE), ref = 2) + offset(ell/50))',
  'poisson(ell ~ ns(meals, 3) + stype + offset(log(enroll)))'
)) {
  call <- str2lang(estimand)
  name <- as.character(call[[1]])
  model <- eval(call[[2]])
  keep_fit(estimand, "{}", "", settled(glm, model, family = plain[[name]], data = strat))
  keep_fit(estimand, stratified, "", settled(svyglm, model, design, family = quasi[[name]]))
}
keep_fit(estimand, stratified, "api00 > 600", settled(svyglm, model, subset(design, api00 > 600), family = quasipoisson()))
result <- withReplicates(replicated, function(w, data) {
  coef(settled(glm, model, family = quasipoisson(), data = data, weights = w / mean(w)))
})
keep(estimand, brr, "", coef(result), SE(result))

estimand <- 'cox(Surv(api00, awards == "Yes") ~ ns(meals, 3) + factor(stype, ref = "H") + offset(log(enroll)))'
model <- eval(str2lang(estimand)[[2]])
control <- coxph.control(1e-14, 1e-15, 100)
keep_fit(estimand, "{}", "", coxph(model, strat, control = control))
keep_fit(estimand, stratified, "", svycoxph(model, design, control = control))
write_reference("terms.csv")

deviance_of <- function(model) deviance(settled(glm, model, family = poisson(), data = strat))
record(deviance = deviance_of(ell ~ stype + offset(log(enroll))) -
         deviance_of(ell ~ ns(meals, 3) + stype + offset(log(enroll))),
       knots = attr(ns(strat$meals, 3), "knots"), boundary = range(strat$meals))
write_reference("terms_deviance.csv")
