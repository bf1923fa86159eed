source("peers/common.R")
suppressMessages(library(survey))
data <- read_columns("survey.bin")
outcome <- commandArgs(TRUE)
formula <- reformulate(paste0("x", 1:30), outcome)
seconds <- system.time({
  fit <- if (outcome == "normal") lm(formula, data) else glm(formula, binomial, data)
  missing <- is.na(data[[outcome]])
  data[missing, outcome] <- predict(fit, data[missing, ], type = "response")
  result <- svymean(reformulate(outcome), design_of(data))
})[["elapsed"]]
report(seconds, c(coef(result), vcov(result)))
