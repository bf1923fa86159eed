# Conditional means where Var(y) = σ²v, from the formulas: both fits, and the estimate, C1 and C2 of a
# mean and of a variance. The sample is taken as simple and unweighted.
source("testdata/scripts/common.R")
h <- households()
n <- nrow(h)
missing <- is.na(h$income)
v <- h$age^2
x <- model.matrix(~ age + size + region, h)
weighted <- lm(income ~ age + size + region, h, weights = 1 / v)
sigma2 <- sigma(weighted)^2

ordinary <- lm(income ~ age + size + region, h)
bread <- summary(ordinary)$cov.unscaled
sandwich <- sigma2 * bread %*% crossprod(x[!missing, ] * sqrt(v[!missing])) %*% bread
record(coefficients = coef(ordinary), dispersion = sigma2, covariance = sandwich)
write_reference("unweighted_fit.csv")

y <- ifelse(missing, drop(x %*% coef(weighted)), h$income)
s2 <- sigma2 * v[missing]
d <- colSums(x[missing, ]) / n
record(estimand = "mean(income)", estimate = mean(y), c1 = 2 * sum(s2) / n^2, c2 = d %*% vcov(weighted) %*% d)

# A filled row adds (μ − ȳ + e)², whose mean is (μ − ȳ)² + s² and whose variance is 4(μ − ȳ)²s² + 2s⁴.
centred <- (y - mean(y))[missing]
d <- colSums(2 * centred * x[missing, ]) / (n - 1)
of_sigma2 <- (sum(v[missing]) / (n - 1))^2 * 2 * sigma2^2 / df.residual(weighted)
record(estimand = "var(income)", estimate = var(y) + sum(s2) / (n - 1),
       c1 = 2 * sum(4 * centred^2 * s2 + 2 * s2^2) / (n - 1)^2, c2 = d %*% vcov(weighted) %*% d + of_sigma2)
write_reference("mean_variance.csv")
