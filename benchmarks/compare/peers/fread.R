# Reads a CSV file on every core: the column named, for its mean, or all of them, for their sums.
source("peers/common.R")
column <- commandArgs(TRUE)[1]
data.table::setDTthreads(0)
seconds <- numeric(5)
for (run in seq_along(seconds)) {
  data <- NULL
  seconds[run] <- system.time(data <- data.table::fread("survey.csv", select = if (!is.na(column)) column))[["elapsed"]]
}
report(median(seconds), if (is.na(column)) vapply(data, sum, 0, na.rm = TRUE) else mean(data[[column]]))
