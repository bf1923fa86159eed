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

# The other families. MASS::polr writes its thresholds as zeta_k = c_k - intercept.
predictors <- "age + urban + stratum"
counts <- glm(reformulate(predictors, "I(size * size)"), quasipoisson(), h)
for (again in 1:3) counts <- update(counts, start = coef(counts))
record(family = "poisson", outcome = "size * size", predictors = predictors, coefficients = coef(counts), se = sqrt(diag(vcov(counts))))
h$class <- factor(pmin(h$size, 4))
classes <- nnet::multinom(reformulate(predictors, "class"), h, reltol = 1e-16, maxit = 1e4, Hess = TRUE, trace = FALSE)
record(family = "multinomial", outcome = "pmin(size, 4) - 1", predictors = predictors, coefficients = t(coef(classes)), se = sqrt(diag(vcov(classes))))
ranks <- MASS::polr(reformulate(predictors, "class"), h, Hess = TRUE, control = list(reltol = 1e-16, maxit = 1e4, ndeps = rep(1e-6, 9)))
p <- length(coef(ranks))
ours <- rbind(-diag(p + 3)[p + 1, ], diag(p + 3)[1:p, ], t(t(diag(p + 3)[p + 2:3, ]) - diag(p + 3)[p + 1, ]))
record(family = "ordinal", outcome = "pmin(size, 4) - 1", predictors = predictors,
       coefficients = ours %*% c(coef(ranks), ranks$zeta), se = sqrt(diag(ours %*% vcov(ranks) %*% t(ours))))
write_reference("families.csv")
