# Writes testdata/haven/dates.dta and dates.xpt, and prints how R reads the same numbers.
# Run from the root of the repository.
library(haven)

stata <- function(values, format) structure(values, format.stata = format)
times <- as.POSIXct(c("1971-12-31 23:59:59", "2016-12-31 23:59:59", "2017-01-01 00:00:00", NA), tz = "UTC")
since1960 <- as.numeric(times) + 3653 * 86400
leaps <- sapply(times, function(time) sum(.leap.seconds <= time))
write_dta(data.frame(
  leap = stata(1000 * (since1960 + leaps), "%tC"),
  inside = stata(1000 * (since1960[2] + c(26, 27, 28, NA)), "%tC"),
  week = stata(c(0, 51, 3120, NA), "%tw"),
  month = stata(c(-1, 0, 721, NA), "%tmCCYY-NN"),
  quarter = stata(c(-1, 0, 241, NA), "%tq"),
  half = stata(c(-1, 0, 121, NA), "%th")
), "testdata/haven/dates.dta")

sas <- function(values, format) structure(values, format.sas = format)
write_xpt(data.frame(
  day = sas(c(-1, 0, 21945, NA), "IS8601DA"),
  stamp = sas(since1960, "IS8601DT"),
  shown = sas(since1960, "E8601DN"),
  clock = sas(c(0, 45015.5, 86399, NA), "E8601TM"),
  span = sas(c(-60, 0, 90000, NA), "TIME")
), "testdata/haven/dates.xpt")

print(as.data.frame(read_xpt("testdata/haven/dates.xpt")))
