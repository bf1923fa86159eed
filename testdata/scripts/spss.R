# Writes the SPSS samples with haven and PSPP, and what haven reads in them. It needs pspp on the path.
library(haven)
dir.create("testdata/spss", FALSE)
sample <- data.frame(
  satisfaction_with_life = labelled_spss(c(1, 2, 9, 8, NA, 151), c(Low = 1, "Não sabe" = 8, Refused = 9),
    na_values = c(8, 9), label = "Satisfação"),
  income = labelled_spss(c(-1234.5, -7, 1e-5, -1, 999, -99), c(Skipped = -1), na_range = c(-99, -1), na_values = 999),
  town = labelled_spss(c("Évora", "", "NA", "b", "c", " x"), c(Unknown = "NA"), na_values = "NA"),
  essay = c(paste(1:250, collapse = "é"), "short", "", strrep("x", 255), strrep("y", 256), "z"),
  born = as.Date(c("1959-12-31", "1600-01-01", "1970-01-01", "2024-02-29", NA, "1900-01-01")),
  seen = as.POSIXct("2020-05-17 12:30:15", tz = "UTC") + c(0, 0.25, 60, 3600, NA, 86400),
  woke = hms::hms(c(0, 1.5, 3600, NA, 86399, 60)))
write_sav(sample, "testdata/spss/plain.sav", compress = "none")
write_sav(sample, "testdata/spss/bytecode.sav", compress = "byte")
write_sav(sample, "testdata/spss/zlib.zsav", compress = "zsav")

syntax <- tempfile()
writeLines(c("SET LOCALE='windows-1250'.", "DATA LIST LIST /miasto (A20) wiek (F3).",
  "BEGIN DATA.", "Łódź 30", "brak -5", "odmowa 99", "END DATA.",
  "MISSING VALUES miasto ('brak', 'odmowa') wiek (LO THRU 0).",
  "VALUE LABELS miasto 'odmowa' 'Odmówił'.", "DOCUMENT A note.",
  "SAVE OUTFILE='testdata/spss/pspp.sav'."), syntax)
stopifnot(system2("pspp", c("--syntax-encoding=UTF-8", syntax)) == 0)

cells <- NULL
# haven cannot read pspp.sav, which repeats a length among the missing values of its string.
for (file in c("plain.sav", "bytecode.sav", "zlib.zsav")) {
  data <- read_sav(file.path("testdata/spss", file))
  for (name in names(data)) {
    x <- as.vector(unclass(data[[name]]))
    value <- if (is.character(x)) x else sprintf("%.17g", x)
    cells <- rbind(cells, data.frame(file, name, row = seq_along(x), text = is.character(x), value = ifelse(is.na(x), "", value)))
  }
}
write.csv(cells, "testdata/reference/spss.csv", row.names = FALSE)
