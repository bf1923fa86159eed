# A regression on one factor, with a design's standard errors.
source("peers/common.R")
data <- read_columns("levels.bin")
invisible(loadNamespace("survey"))
seconds <- system.time(fit <- survey::svyglm(y ~ factor(g), design_of(data)))[["elapsed"]]
report(seconds, rbind(coef(fit), survey::SE(fit)))
