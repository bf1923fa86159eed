# Random intercepts by REML, from lme4, on made-up homes within areas. The clusters are of unequal size, and y is
# missing in all of some. The errors of "flat" are centred within each area, so its variance is on the boundary.
source("testdata/scripts/common.R")
suppressMessages(library(lme4))
set.seed(61)
areas <- rep(1:16, times = sample(2:8, 16, replace = TRUE))
home <- rep(seq_along(areas), times = sample(1:5, length(areas), replace = TRUE))
n <- length(home)
d <- data.frame(area = areas[home], home = home, x = round(runif(n, 1, 4), 2), z = round(rnorm(16), 2)[areas[home]])
d$y <- round(100 + 2 * d$x + d$z + 2 * rnorm(16)[d$area] + 1.2 * rnorm(max(home))[home] + rnorm(n) * sqrt(d$x), 2)
d$y[runif(n) < 0.25 | d$area == 3] <- NA
e <- ifelse(is.na(d$y), NA, rnorm(n))
d$flat <- round(d$x + e - ave(e, d$area, FUN = function(v) mean(v, na.rm = TRUE)), 2)
write.csv(d, "testdata/homes.csv", row.names = FALSE, na = "")

control <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-12), check.conv.singular = "ignore")
case <- function(y, predictors, variance = "") {
  d$precision <- if (nzchar(variance)) 1 / d[[variance]] else 1
  fit <- lmer(reformulate(predictors, y), d, weights = precision, control = control)
  record(variable = y, predictors = predictors, variance = variance, coefficients = fixef(fit),
         covariance = as.vector(as.matrix(vcov(fit))), dispersion = sigma(fit)^2, ratios = rev(getME(fit, "theta")^2),
         means = predict(fit, d[is.na(d[[y]]), ], allow.new.levels = TRUE))
}
case("y", "x + z + (1 | area)")
case("y", "x + z + (1 | home)")
case("y", "x + z + (1 | area) + (1 | home)")
case("y", "x + z + (1 | area/home)", "x")
case("y", "0 + x + (1 | home)")
case("flat", "x + (1 | area)")
case("flat", "x + (1 | area) + (1 | home)")
write_reference("reml.csv")
