# Shared by the scripts that write reference values. Run them from the repository root.
suppressMessages(library(survey))
data(nhanes)
households <- function() read.csv("testdata/households.csv", na.strings = "", stringsAsFactors = TRUE)

exact <- function(x) paste(sprintf("%.17g", x), collapse = " ")

reference <- new.env()
reference$rows <- list()
record <- function(...) {
  cells <- lapply(list(...), function(x) if (is.numeric(x)) exact(x) else paste(x, collapse = " "))
  reference$rows[[length(reference$rows) + 1]] <- as.data.frame(cells)
}
write_reference <- function(name) {
  write.csv(do.call(rbind, reference$rows), file.path("testdata/reference", name), row.names = FALSE)
  reference$rows <- list()
}

# spec is "weights/strata/psu/fpc", any of which may be empty.
design_of <- function(data, spec) {
  part <- lapply(strsplit(paste0(spec, "/"), "/")[[1]], function(name) if (nzchar(name)) reformulate(name))
  suppressWarnings(svydesign(
    ids = if (is.null(part[[3]])) ~1 else part[[3]], strata = part[[2]],
    weights = part[[1]], fpc = part[[4]], nest = TRUE, data = data))
}
