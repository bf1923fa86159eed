# Writes testdata/households.csv: an invented stratified cluster sample with what
# NHANES lacks, such as population sizes, a census stratum and zero weights.
set.seed(1)
psus <- c(8, 5, 2, 12, 3)
h <- do.call(rbind, lapply(seq_along(psus), function(s) do.call(rbind, lapply(seq_len(psus[s]), function(p)
  data.frame(stratum = LETTERS[s], psu = p, effect = rnorm(1, sd = 0.4))[rep(1, sample(6:14, 1)), ]))))
n <- nrow(h)
s <- match(h$stratum, LETTERS)
h$psus <- c(40, 25, 2, 30, 90)[s]
h$homes <- c(900, 400, 60, 700, 2000)[s]
h$fraction <- psus[s] / h$psus
h$wt <- round(h$psus / psus[s] * runif(n, 1, 3), 2)
h$wt[sample(n, 6)] <- 0
h$age <- sample(20:80, n, TRUE)
h$size <- 1 + rpois(n, 1.5)
h$region <- sample(c("north", "south", "west"), n, TRUE, c(0.5, 0.3, 0.2))
h$urban <- runif(n) < 0.6
h$income <- round(30 + 0.3 * h$age + 4 * h$size + 5 * h$urban + 10 * h$effect + rnorm(n, sd = 9), 1)
h$tenure <- ifelse(runif(n) < plogis(-2.5 + 0.05 * h$age + h$effect), "own", "rent")
h$insured <- ifelse(runif(n) < plogis(-1 + 0.02 * h$age + 0.3 * h$size), 1, 2)
h$income[runif(n) < plogis(-2.5 + 0.025 * h$age)] <- NA
h$tenure[runif(n) < 0.15] <- NA
h$insured[runif(n) < 0.1 + 0.1 * h$urban] <- NA
h$effect <- NULL
write.csv(h[sample(n), ], "testdata/households.csv", row.names = FALSE, na = "", quote = FALSE)
