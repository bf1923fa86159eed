# The study of Barnard and Rubin (1999) for β(Y|X), with four ways to set σ²: mi's proper draw
# and plug-in value, and each with the residual df of the other common convention.
source("testdata/scripts/common.R")
set.seed(1)
trials <- 1500
cells <- expand.grid(rho = c(0.5, 0.8), n = c(10, 20, 30), percent = c(10, 20, 30), eta = c(-4, 0, 4))
ways <- c("proper, n - 2", "proper, n - 1", "fitted, n", "fitted, n - 2")
trial <- function(rho, n, percent, eta) {
  x <- rnorm(n)
  y <- rho * x + rnorm(n, sd = sqrt(1 - rho^2))
  gone <- sample(n, n * percent / 100, prob = plogis(eta * x^2))
  seen <- n - length(gone)
  centre <- mean(x[-gone])
  sxx <- sum((x[-gone] - centre)^2)
  slope <- sum((x[-gone] - centre) * y[-gone]) / sxx
  rss <- sum((y[-gone] - mean(y[-gone]))^2) - slope^2 * sxx
  sapply(1:4, function(way) {
    sigma <- sqrt(rss / switch(way, rchisq(10, seen - 2), rchisq(10, seen - 1), rep(seen, 10), rep(seen - 2, 10)))
    noise <- sigma * (way <= 2)
    filled <- matrix(y, 10, n, byrow = TRUE)
    filled[, gone] <- rnorm(10, mean(y[-gone]), noise / sqrt(seen)) + outer(rnorm(10, slope, noise / sqrt(sxx)), x[gone] - centre) + sigma * rnorm(10 * length(gone))
    spread <- sum((x - mean(x))^2)
    q <- drop(filled %*% (x - mean(x))) / spread
    u <- (rowSums((filled - rowMeans(filled))^2) - q^2 * spread) / (n - 2) / spread
    m <- c(3, 5, 10)
    pooled <- cumsum(q)[m] / m
    added <- (1 + 1 / m) * (cumsum(q^2)[m] - m * pooled^2) / (m - 1)
    total <- cumsum(u)[m] / m + added
    standard <- (m - 1) * (total / added)^2
    modified <- 1 / (1 / standard + (n + 1) / ((n - 1) * (n - 2) * (1 - added / total)))
    t <- -abs(pooled - rho) / sqrt(total)
    100 * c(mean(pt(t, standard) > 0.025), mean(pt(t, modified) > 0.025)) - 95
  })
}
results <- replicate(trials, rowMeans(do.call(mapply, c(trial, cells))))
for (i in 1:8) record(draws = ways[(i + 1) %/% 2], df = c("modified", "standard")[i %% 2 + 1], value = mean(results[i, ]), mcse = sd(results[i, ]) / sqrt(trials))
write_reference("barnard_rubin.csv")
