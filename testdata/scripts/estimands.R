# Every estimand under every type of design, from R's survey package. It also writes the
# api samples, and replicate weights for them.
source("testdata/scripts/common.R")
data(api)
set.seed(1)
kept <- c("snum", "dnum", "stype", "api00", "ell", "meals", "enroll", "awards", "pw", "fpc")
strat <- apistrat[kept]
cluster <- apiclus1[kept]
jackknife <- weights(as.svrepdesign(design_of(cluster, "pw//dnum/"), type = "JK1"), "analysis")
cluster[paste0("jk", 1:15)] <- as.data.frame(signif(jackknife, 7))
factors <- data.frame(snum = rev(strat$snum), f = matrix(sample(c(0.3, 1, 1.7), 200 * 12, TRUE), 200))
write.csv(strat, "testdata/apistrat.csv", row.names = FALSE)
write.csv(cluster, "testdata/apiclus.csv", row.names = FALSE)
write.csv(factors, "testdata/apistrat_replicates.csv", row.names = FALSE)
strat <- read.csv("testdata/apistrat.csv", stringsAsFactors = TRUE)
cluster <- read.csv("testdata/apiclus.csv", stringsAsFactors = TRUE)

# glm takes its information from the step before the last, so it is started at its own answer.
settled <- function(formula, design, family) {
  fit <- function(...) do.call(svyglm, list(formula, design, family = family, control = glm.control(1e-14, 100), ...))
  suppressWarnings(if (inherits(design, "svyrep.design")) fit() else fit(start = coef(fit())))
}
moments <- function(x, y, d) {
  d <- update(d, mx = d$variables[[x]] - mean(d$variables[[x]]), my = d$variables[[y]] - mean(d$variables[[y]]))
  d <- update(d, mxx = mx^2, myy = my^2, mxy = mx * my)
  svymean(~mx + my + mxx + myy + mxy, d, return.replicates = inherits(d, "svyrep.design"))
}
estimators <- function(y, x, group, event) {
  f <- function(...) as.formula(paste0(...))
  setNames(list(
    function(d) svymean(f("~", y), d), function(d) svytotal(f("~", y), d), function(d) svyratio(f("~", y), f("~", x), d),
    function(d) svymean(f("~", group), d), function(d) svyvar(f("~", y), d),
    function(d) { v <- svyvar(f("~", y), d, return.replicates = inherits(d, "svyrep.design"))
      if (is.list(v)) list(sqrt(v$variance[1]), sqrt(svrVar(sqrt(as.vector(v$replicates)), d$scale, d$rscales, mse = d$mse, coef = sqrt(v$variance[1]))))
      else list(sqrt(v[1]), sqrt(as.vector(attr(v, "var")) / (4 * v[1]))) },
    function(d) svycontrast(moments(x, y, d), quote((mxy - mx * my) / sqrt((mxx - mx^2) * (myy - my^2)))),
    function(d) svyquantile(f("~", y), d, 0.5), function(d) svyquantile(f("~", y), d, 0.3),
    function(d) settled(f(y, "~", x, "*", group), d, gaussian()),
    function(d) settled(f("I(", event, ") ~", x), d, quasibinomial()),
    function(d) settled(f(x, "~", y), d, quasipoisson())),
    c(sprintf(c("mean(%s)", "total(%s)"), y), sprintf("ratio(%s, %s)", y, x), sprintf("prop(%s)", group), sprintf(c("var(%s)", "sd(%s)"), y),
      sprintf("cor(%s, %s)", x, y), sprintf(c("median(%s)", "quantile(%s, 0.3)"), y), sprintf("lm(%s ~ %s * %s)", y, x, group),
      sprintf("logit(I(%s) ~ %s)", event, x), sprintf("poisson(%s ~ %s)", x, y)))
}
analyze <- function(file, spec, design, estimators, where = "") {
  if (nzchar(where)) design <- design[with(design$variables, eval(str2lang(where))) %in% TRUE, ]
  for (estimand in names(estimators)) {
    result <- estimators[[estimand]](design)
    if (!identical(class(result), "list")) result <- list(coef(result), if (inherits(result, c("svyvar", "svrepvar"))) sqrt(attr(result, "var")) else SE(result))
    record(file = file, design = spec, estimand = estimand, where = where, estimate = as.vector(result[[1]]), se = as.vector(result[[2]]))
  }
}

schools <- estimators("api00", "meals", "stype", 'awards == "Yes"')
for (where in c("", "ell > 10")) {
  analyze("apistrat.csv", '{"weights":"pw","strata":"stype","fpc":"fpc"}', design_of(strat, "pw/stype//fpc"), schools, where)
  analyze("apiclus.csv", '{"weights":"pw","psu":"dnum","fpc":"fpc"}', design_of(cluster, "pw//dnum/fpc"), schools, where)
}
analyze("apiclus.csv", '{"weights":"pw","replicates":"jk*","replicate_method":"jk1"}',
        svrepdesign(data = cluster, repweights = "jk", weights = ~pw, type = "JK1", scale = 14 / 15), schools)
replicated <- function(keys, ...) for (where in c("", "ell > 10")) analyze("apistrat.csv",
  paste0('{"weights":"pw","replicates":"f.*","replicate_file":"apistrat_replicates.csv","replicate_id":["snum"],"replicate_multipliers":true,', keys, "}"),
  suppressWarnings(svrepdesign(data = strat, repweights = strat$pw * as.matrix(factors[200:1, -1]), weights = ~pw, ...)), schools, where)
replicated('"replicate_method":"brr"', type = "BRR")
replicated('"replicate_method":"fay","fay":0.3,"replicate_center":"estimate"', type = "Fay", rho = 0.3, mse = TRUE)
replicated('"replicate_method":"jk2"', type = "other", scale = 1, rscales = rep(1, 12))
replicated('"replicate_method":"jkn","replicate_scale":[0.5,0.5,0.75,0.75,0.75,0.75,0.8,0.8,0.8,0.8,0.8,0.5]', type = "JKn", scale = 1, rscales = c(0.5, 0.5, rep(0.75, 4), rep(0.8, 5), 0.5))
replicated('"replicate_method":"bootstrap"', type = "bootstrap")
replicated('"replicate_method":"sdr"', type = "successive-difference", mse = TRUE)
for (lonely in c("certainty", "adjust", "average")) {
  options(survey.lonely.psu = lonely)
  analyze("apistrat.csv", sprintf('{"weights":"pw","strata":"dnum","lonely_psu":"%s"}', lonely), design_of(strat, "pw/dnum//"), schools)
}
options(survey.lonely.psu = "fail")
write_reference("estimands.csv")

adults <- read.csv("../shared/data/nhanes_2015_2016.csv")
adults$sex <- factor(adults$riagendr)
analyze("nhanes_2015_2016.csv", '{"weights":"wtint2yr","strata":"sdmvstra","psu":"sdmvpsu"}', design_of(adults, "wtint2yr/sdmvstra/sdmvpsu/"),
        estimators("ridageyr", "dmdfmsiz", "factor(riagendr)", "ridreth3 == 3"))
write_reference("estimands_nhanes.csv")

for (estimator in list(svymean, svytotal)) record(deff = deff(estimator(~api00, design_of(cluster, "pw//dnum/"), deff = "replace")))
write_reference("deff.csv")
