# Writes testdata/nhanes.parquet from the table of that name in R's survey package.
# Run from the repository root: Rscript testdata/scripts/nhanes.R
data(nhanes, package = "survey")
nhanes$WTMEC2YR <- sprintf("%.17g", nhanes$WTMEC2YR) # every bit
csv <- tempfile(fileext = ".csv")
write.csv(nhanes, csv, row.names = FALSE, na = "")
stopifnot(system2("go", c("run", "testdata/scripts/toparquet.go", csv, "testdata/nhanes.parquet")) == 0)
