# Writes the totals in testdata/totals, and reference/calibration.csv: estimates under calibration, from survey.
source("testdata/scripts/common.R")
suppressMessages(library(survival))
data(api)
options(warn = 2) # survey only warns if a replicate does not converge.
dir.create("testdata/totals", showWarnings = FALSE)

counts <- function(variable, table) data.frame(variable, level = names(table), total = as.vector(table))
amount <- function(variable, total) data.frame(variable, level = "", total)
write_totals <- function(name, ...) {
  write.csv(rbind(...), sprintf("testdata/totals/%s.csv", name), row.names = FALSE, quote = FALSE)
}
types <- table(stype = apipop$stype)
awards <- table(awards = apipop$awards)
write_totals("api_cells", counts("stype:awards", table(paste(apipop$stype, apipop$awards, sep = ":"))))
write_totals("api_margins", counts("stype", types), counts("awards", awards))
write_totals("api_meals", counts("stype", types), counts("awards", awards), amount("meals", sum(apipop$meals)))
api_totals <- colSums(model.matrix(~ stype + awards + meals, apipop))

# Totals for the other data are made up, a few percent from the sample's.
followup <- read.csv("testdata/followup.csv", stringsAsFactors = TRUE)
arms <- round(tapply(followup$wt, followup$arm, sum) * seq(1.1, 0.95, length.out = nlevels(followup$arm)))
ages <- round(sum(arms) * weighted.mean(followup$age, followup$wt) * 1.01)
write_totals("followup", counts("arm", arms), amount("age", ages))
sexes <- c(`1` = 135e6, `2` = 141e6)
races <- c(`1` = 44e6, `2` = 178e6, `3` = 34e6, `4` = 20e6)
write_totals("nhanes", counts("RIAGENDR", sexes), counts("race", races))

add <- function(estimand, estimate, se = SE(estimate), by = "", deff = "") {
  record(data = case$data, design = case$design, totals = case$totals, method = case$method, bounds = case$bounds,
         estimand = estimand, by = by, estimate = as.vector(coef(estimate)), se = as.vector(unlist(se)), deff = deff)
}
tight <- glm.control(epsilon = 1e-14, maxit = 100)
api_estimates <- function(d) {
  mean <- svymean(~api00, d, deff = "replace")
  add("mean(api00)", mean, deff = as.vector(deff(mean)))
  add("total(enroll)", svytotal(~enroll, d))
  add("ratio(ell, meals)", svyratio(~ell, ~meals, d))
  add("mean(api00)", svyby(~api00, ~stype, d, svymean), by = "stype")
  add("mean(api00, where = ell > 20)", svymean(~api00, subset(d, ell > 20)))
  add("lm(api00 ~ ell + meals)", svyglm(api00 ~ ell + meals, d))
  add("logit(api00 > 650 ~ ell, where = meals > 20)",
      suppressWarnings(svyglm(api00 > 650 ~ ell, subset(d, meals > 20), family = quasibinomial, control = tight)))
  add("median(api00)", svyquantile(~api00, d, 0.5))
}
bounds_of <- function(text) if (nzchar(text)) as.numeric(strsplit(text, " ")[[1]]) else c(-Inf, Inf)
calibrated <- function(d, formula, totals) {
  d <- calibrate(d, formula, totals, calfun = case$method, bounds = bounds_of(case$bounds),
                 epsilon = 1e-12, maxit = 500, compress = FALSE)
  stopifnot(all(weights(d, "sampling") > 0))
  d
}
replicated <- function(data, pattern, weights, type, ...) {
  svrepdesign(data = data, repweights = pattern, weights = weights, type = type, combined.weights = TRUE, ...)
}

clus <- read.csv("testdata/apiclus.csv", stringsAsFactors = TRUE)
strat <- read.csv("testdata/apistrat.csv", stringsAsFactors = TRUE)
designs <- list(
  list("apiclus.csv", "pw//dnum/fpc", design_of(clus, "pw//dnum/fpc"), "0.8 1.6"),
  list("apistrat.csv", "pw/stype//fpc", design_of(strat, "pw/stype//fpc"), "0.87 1.1"),
  list("apiclus.csv", "jk1", replicated(clus, "jk[0-9]+", ~pw, "JK1", scale = 14 / 15), "0.7 2.2"))
for (d in designs) {
  case <- list(data = d[[1]], design = d[[2]], totals = "api_cells", method = "", bounds = "")
  api_estimates(postStratify(d[[3]], ~ stype + awards, xtabs(~ stype + awards, apipop)))
  # The linearized variance of rake() regresses without weights, so it agrees only where they are equal.
  if (d[[1]] == "apiclus.csv") {
    case[c("totals", "method")] <- c("api_margins", "raking")
    api_estimates(rake(d[[3]], list(~stype, ~awards), list(types, awards), control = list(epsilon = 1e-13, maxit = 500)))
  }
  for (method in c("linear", "raking")) for (bounds in c("", d[[4]])) {
    case[c("totals", "method", "bounds")] <- c("api_meals", method, bounds)
    api_estimates(calibrated(d[[3]], ~ stype + awards + meals, api_totals))
  }
}

write_totals("api_types", counts("stype", types))
case <- list(data = "apiclus2.csv", design = "two stages", totals = "api_types", method = "", bounds = "")
d <- postStratify(svydesign(~ dnum + snum, fpc = ~ fpc1 + fpc2, data = apiclus2), ~stype, types)
add("mean(api00)", svyby(~api00, ~stype, d, svymean), by = "stype")
add("total(api00)", svytotal(~api00, d))

for (method in c("linear", "raking")) {
  case <- list(data = "followup.csv", design = "wt/stratum/psu/", totals = "followup", method = method, bounds = "")
  d <- calibrated(design_of(followup, case$design), ~ 0 + arm + age, unname(c(arms, ages)))
  add("cox(Surv(time, died) ~ age + arm)", svycoxph(Surv(time, died) ~ age + arm, d))
  case$design <- "brr"
  d <- calibrated(replicated(followup, "rw[0-9]+", ~wt, "BRR"), ~ 0 + arm + age, unname(c(arms, ages)))
  add("cox(Surv(time, died) ~ age + arm)", svycoxph(Surv(time, died) ~ age + arm, d))

  case <- list(data = "nhanes.parquet", design = "WTMEC2YR/SDMVSTRA/SDMVPSU/", totals = "nhanes", method = method, bounds = "")
  d <- calibrated(design_of(nhanes, case$design), ~ 0 + factor(RIAGENDR) + factor(race), unname(c(sexes, races[-1])))
  add("mean(HI_CHOL)", svyby(~HI_CHOL, ~agecat, d, svymean, na.rm = TRUE), by = "agecat")
  add("prop(agecat)", svymean(~agecat, d))
}
write_reference("calibration.csv")
