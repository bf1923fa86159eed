# Rscript quality.R METHOD M INPUT.csv OUTPUT.csv [INPUT.csv OUTPUT.csv ...]
# Imputes each input with mice, and writes its completed tables one below another.
arguments <- commandArgs(TRUE)
method <- if (arguments[1] != "default") arguments[1]
files <- matrix(arguments[-(1:2)], 2)
options(ranger.num.threads = 1)
for (i in seq_len(ncol(files))) {
  data <- read.csv(files[1, i], na.strings = "", stringsAsFactors = TRUE)
  # By default mice leaves a column missing if it is nearly collinear with another, and it could then not be scored.
  imputed <- mice::mice(data, m = as.integer(arguments[2]), method = method, seed = i, remove.collinear = FALSE, printFlag = FALSE)
  write.csv(mice::complete(imputed, "long")[names(data)], files[2, i], row.names = FALSE, na = "")
}
