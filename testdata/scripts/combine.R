# Pooled estimates from mice, and the t distribution from R.
source("testdata/scripts/common.R")
set.seed(1)
for (m in c(2, 5, 20)) for (df in c(3, 16, 1000, Inf)) {
  q <- rnorm(m, 3, 0.3)
  u <- rchisq(m, 20) / 100
  pooled <- mice::pool.scalar(q, u, n = df + 1, k = 1)
  record(q = q, u = u, complete_df = df, estimate = pooled$qbar, total = pooled$t, between = pooled$b, df = pooled$df, r = pooled$r)
}
write_reference("pool.csv")

for (df in c(0.5, 1, 4.38, 16, 199, 201, 600, 1e4, 9e6, 2e7, 1e13, Inf)) record(
  df = df, levels = c(0.5, 0.95, 0.999), critical = qt(c(0.75, 0.975, 0.9995), df), t = c(0.1, 2, 12), p = 2 * pt(-c(0.1, 2, 12), df))
write_reference("student.csv")
