# Coefficients, their names and their standard errors from lm and glm.
source("testdata/scripts/common.R")
h <- households()

fit <- function(family, outcome, predictors) {
  model <- glm(reformulate(predictors, outcome), if (family == "normal") gaussian() else binomial(), h)
  # Restarting takes vcov at the solution. A smaller epsilon would also blind glm to aliasing.
  for (again in 1:3) model <- update(model, start = replace(coef(model), is.na(coef(model)), 0))
  kept <- !is.na(coef(model))
  record(family = family, outcome = outcome, predictors = predictors,
         terms = paste(names(kept)[kept], collapse = ";"), aliased = paste(names(kept)[!kept], collapse = ";"),
         coefficients = coef(model)[kept], se = sqrt(diag(vcov(model)))[kept], dispersion = summary(model)$dispersion)
}
for (predictors in c(
  "1", "age + size + region + urban", "age * region", "region * urban", "age:region", "region:urban + age",
  "0 + region + urban", "age - 1", "0 + age + region:urban", "(age + size + urban)^2 - age:size", "urban:age + region + age",
  "log(age) + I(age^2/100) + factor(size > 2) + I(region == \"west\")", "age + size + I(age - 2 * size) + psus + stratum",
  "factor(psu):age + sqrt(size)")) {
  fit("normal", "income", predictors)
  fit("logistic", "I(insured == 2)", predictors)
}
write_reference("models.csv")
