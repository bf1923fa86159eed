# Checks that mice reads an export and pools it as mi does. It needs mi on the path.
suppressMessages(library(mice))
dir <- tempfile()
dir.create(dir)
mi <- function(...) system2("mi", shQuote(c(...)), stdout = TRUE, stderr = FALSE)
ignored <- mi("impute", "testdata/households.csv", "-o", file.path(dir, "release"), "-m", 5, "--seed", 1)
ignored <- mi("export", file.path(dir, "release"), "-o", file.path(dir, "long.csv"))
ours <- read.csv(text = mi("analyze", file.path(dir, "release"), "lm(income ~ age + tenure)", "--format", "csv"))
theirs <- pool(with(as.mids(read.csv(file.path(dir, "long.csv"), stringsAsFactors = TRUE)), lm(income ~ age + tenure)))$pooled
differences <- abs(c(ours$estimate / theirs$estimate, ours$variance / theirs$t, ours$df / theirs$df) - 1)
cat("largest relative difference:", max(differences), "\n")
stopifnot(max(differences) < 1e-8)
