# Invents the data of the two worked examples of conditional means.
set.seed(1)
n <- 3000
age <- sample(c("16-20", "21-29", "30-39", "40-64", "65+"), n, TRUE, c(3, 6, 5, 5, 2))
night <- runif(n) < 0.4
drinking <- c("16-20" = -0.4, "21-29" = 0.4, "30-39" = 0.3, "40-64" = -0.1, "65+" = -1.2)[age] + 1.5 * night
bac <- sapply(drinking, function(d) sample(c("0.00", "0.01-0.09", "0.10+"), 1, prob = c(1, exp(0.7 * d - 2.3), exp(d - 1.5))))
bac[runif(n) < ifelse(night, 0.35, 0.6)] <- NA
write.csv(data.frame(age, night = as.integer(night), bac), "testdata/drivers.csv", row.names = FALSE, quote = FALSE, na = "")

n <- 2000
block <- rep(1:100, each = 20)
sample <- rep(c("P", "E"), n / 2)
renter <- as.integer(runif(n) < runif(100, 0.1, 0.7)[block])
unresolved <- runif(n) < 0.08 + 0.12 * renter
write.csv(data.frame(
  stratum = (block - 1) %/% 25 + 1, block, weight = 700 + 200 * ((block - 1) %/% 25), sample, renter,
  matched = ifelse(sample == "P" & !unresolved, rbinom(n, 1, plogis(2.8 - renter)), NA),
  erroneous = ifelse(sample == "E" & !unresolved, rbinom(n, 1, plogis(-3.2 + 0.6 * renter)), NA)),
  "testdata/pes.csv", row.names = FALSE, quote = FALSE, na = "")
