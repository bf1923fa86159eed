read_columns <- function(path) {
  input <- file(path, "rb")
  on.exit(close(input))
  header <- ""
  while ((byte <- readChar(input, 1, useBytes = TRUE)) != "\n") header <- paste0(header, byte)
  header <- strsplit(header, " ")[[1]]
  as.data.frame(sapply(header[-1], function(name) readBin(input, "double", as.integer(header[1]), endian = "little"), simplify = FALSE))
}
design_of <- function(data) survey::svydesign(ids = ~psu, strata = ~stratum, weights = ~weight, nest = TRUE, data = data)
report <- function(seconds, answers) cat(sprintf("%.17g", c(seconds, answers)), "\n")
