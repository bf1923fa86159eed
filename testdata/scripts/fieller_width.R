# The mean width (x 1,000) of the m = 50 interval in the Fieller-Creasey study at 50%
# missing, under two posteriors for the imputation model. See docs/methods.md.
set.seed(1)
n <- 250
m <- 50
trial <- function() {
  x <- 5 + rnorm(n)
  y <- 5 + 0.8 * (x - 5) + 0.6 * rnorm(n)
  missing <- 0.8 * (x - 5) + 0.6 * rnorm(n) > 0
  seen <- cbind(1, x[!missing])
  df <- nrow(seen) - 2
  inverse <- solve(crossprod(seen))
  beta <- drop(inverse %*% crossprod(seen, y[!missing]))
  variance <- sum((y[!missing] - seen %*% beta)^2) / df
  width <- function(beta_sd, error_sd) {
    drawn <- beta + t(chol(inverse)) %*% matrix(rnorm(2 * m), 2) * rep(beta_sd, each = 2)
    filled <- matrix(y, n, m)
    filled[missing, ] <- cbind(1, x[missing]) %*% drawn + rnorm(sum(missing) * m) * rep(error_sd, each = sum(missing))
    q <- mean(x) / colMeans(filled)
    between <- (1 + 1 / m) * var(q)
    total <- mean(colSums((x - filled * rep(q, each = n))^2) / (n - 1) / n / colMeans(filled)^2) + between
    2000 * qt(0.975, (m - 1) * (total / between)^2) * sqrt(total)
  }
  exact <- sqrt(variance * df / rchisq(m, df))
  c(exact = width(exact, exact), normal = width(rep(sqrt(variance), m), sqrt(variance * exp(rnorm(m) * sqrt(2 / nrow(seen))))))
}
widths <- replicate(30000, trial())
print(rbind(width = rowMeans(widths), mcse = apply(widths, 1, sd) / sqrt(ncol(widths))))
