# Equation 2 of Barnard and Rubin (1999), on the imputations that pooled.R writes.
source("testdata/scripts/common.R")
stacked <- read.csv("testdata/stacked.csv", stringsAsFactors = TRUE)
files <- split(stacked[stacked$.imp > 0, ], ~.imp)
keep <- function(estimand, fit) {
  fits <- lapply(files, fit)
  m <- length(fits)
  between <- (1 + 1 / m) * var(do.call(rbind, lapply(fits, coef)))
  total <- Reduce(`+`, lapply(fits, vcov)) / m + between
  record(estimand = estimand, fmi = mean(diag(between %*% solve(total))))
}
keep("lm(income ~ age + region + tenure)", function(d) lm(income ~ age + region + tenure, d))
keep("mean(income)", function(d) svymean(~income, design_of(d, "///")))
# The two shares sum to 1, so one of them says all.
keep("prop(tenure)", function(d) svymean(~as.numeric(tenure == levels(factor(tenure))[1]), design_of(d, "///")))
write_reference("joint_fmi.csv")
