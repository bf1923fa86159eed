# Writes the Stata and SAS samples with haven, and then checks that haven reads what mi makes of
# one. It needs mi on the path.
library(haven)
sample <- data.frame(
  race = labelled(c(1, 2, tagged_na("a"), 3, NA, tagged_na("r")), c(White = 1, "Não sabe" = 2, Other = 3, Refused = tagged_na("r")), label = "Race, self-reported"),
  income = c(-1234.5, 0, 1e-5, 3e15, NA, 0.1), count = c(-127L, 100L, 101L, 32741L, NA, 2147483620L),
  town = c("São Paulo", "", "a", "b", "c", "=1+1"), born = as.Date(c("1959-12-31", "1960-01-01", "1970-01-01", "2024-02-29", NA, "1900-01-01")),
  seen = as.POSIXct("2020-05-17 12:30:15", tz = "UTC") + c(0, 1, 60, 3600, NA, 86400))
essay <- cbind(sample, essay = c(strrep("x", 3000), "short", "", "", "", ""))
dir.create("testdata/haven", FALSE)
for (version in 13:15) write_dta(essay, sprintf("testdata/haven/stata%d.dta", version), version = version, label = "A sample")
sas <- sample
sas$race <- structure(c(1, 2, tagged_na("A"), 3, NA, tagged_na("R")), label = "Race, self-reported")
write_xpt(sas, "testdata/haven/sas5.xpt", version = 5)
sas$a_name_of_more_than_eight <- structure(1:6, label = strrep("long ", 12))
write_xpt(sas, "testdata/haven/sas8.xpt", version = 8)

dir <- tempfile()
dir.create(dir)
convert <- function(from, to) stopifnot(system2("mi", c("convert", from, file.path(dir, to)), stdout = FALSE) == 0)
convert("testdata/haven/stata14.dta", "a.parquet")
convert(file.path(dir, "a.parquet"), "b.dta")
before <- read_dta("testdata/haven/stata14.dta")
after <- read_dta(file.path(dir, "b.dta"))
stopifnot(identical(na_tag(after$race), na_tag(before$race)), isTRUE(all.equal(zap_formats(after), zap_formats(before), tolerance = 0)))
convert("testdata/nhanes.parquet", "c.dta")
data(nhanes, package = "survey")
ours <- read_dta(file.path(dir, "c.dta"))
ours$agecat <- factor(ours$agecat, levels(nhanes$agecat))
stopifnot(all(mapply(function(a, b) identical(as.numeric(a), as.numeric(b)), ours, nhanes)))
cat("haven reads what mi writes\n")
