# Compares what mi and haven read from Stata, SAS and SPSS files.
#
#   Rscript testdata/scripts/compare_haven.R DIRECTORY MI
#
# mi converts each file to .rds, which keeps every bit of a number. A SAS
# catalog is tried with each data set beside it. The exit status is 1 if
# anything differs, or if haven reads a file that mi does not.

read_with_haven <- function(path, catalog) {
  beside <- paste0(tools::file_path_sans_ext(path), ".sas7bcat")
  if (is.null(catalog) && file.exists(beside)) catalog <- beside # As mi does.
  switch(tolower(tools::file_ext(path)),
    dta = haven::read_dta(path),
    sav = ,
    zsav = haven::read_sav(path, user_na = TRUE),
    por = haven::read_por(path, user_na = TRUE),
    xpt = haven::read_xpt(path),
    sas7bdat = haven::read_sas(path, catalog_file = catalog)
  )
}

read_with_mi <- function(mi, path, catalog) {
  converted <- tempfile(fileext = ".rds")
  on.exit(unlink(converted))
  arguments <- c("convert", path, converted)
  if (!is.null(catalog)) arguments <- c(arguments, "--catalog", catalog)
  said <- suppressWarnings(
    system2(mi, shQuote(arguments), stdout = TRUE, stderr = TRUE)
  )
  if (!is.null(attr(said, "status"))) stop(paste(said, collapse = " "))
  readRDS(converted)
}

bare <- function(x) as.vector(unclass(x))

tags <- function(x) {
  x <- bare(x)
  if (is.double(x)) tolower(haven::na_tag(x)) else rep(NA, length(x))
}

# Equal strings mean equal bits. A missing value is spelled with its tag.
spell <- function(x) {
  x <- bare(x)
  if (is.character(x)) {
    return(ifelse(is.na(x), "", x))
  }
  missing <- paste0(".", ifelse(is.na(tags(x)), "", tags(x)))
  ifelse(is.na(x), missing, sprintf("%a", as.double(x)))
}

# A column of codes stays beside its variable if tags cannot hold them all.
spell_with_codes <- function(x, codes) {
  spelled <- spell(x)
  coded <- which(codes != "none")
  replace(spelled, coded, codes[coded])
}

kind <- function(x) {
  classes <- c("Date", "POSIXct", "difftime", "factor")
  plain <- if (is.character(x)) "text" else "number"
  c(intersect(class(x), classes), plain)[1]
}

is_user_missing <- function(x) {
  values <- bare(x)
  ends <- attr(x, "na_range")
  named <- values %in% attr(x, "na_values")
  if (is.null(ends)) {
    return(named)
  }
  named | (!is.na(values) & values >= ends[1] & values <= ends[2])
}

value_labels <- function(x) {
  labels <- attr(x, "labels", exact = TRUE)
  stats::setNames(as.character(names(labels)), spell(labels))
}

first_difference <- function(what, differs, ours, theirs) {
  row <- which(differs)[1]
  if (is.na(row)) {
    return(NULL)
  }
  sprintf(
    "%s differ in %d rows; in row %d mi has %s and haven %s",
    what, sum(differs), row, ours[row], theirs[row]
  )
}

# mi keeps times to the microsecond, and haven as doubles from another epoch.
compare_values <- function(ours, codes, theirs) {
  differs <- spell_with_codes(ours, codes) != spell(theirs)
  if (kind(theirs) %in% c("POSIXct", "difftime")) {
    gap <- abs(bare(ours) - bare(theirs))
    differs <- differs & (is.na(gap) | gap >= 1e-6)
  }
  differs <- differs & !is_user_missing(theirs)
  first_difference("values", differs, bare(ours), bare(theirs))
}

# Each user-missing value of SPSS must be missing, under a code of its own
# that has the value's label, or else the value, as its label.
compare_reasons <- function(ours, codes, theirs) {
  rows <- is_user_missing(theirs)
  values <- bare(theirs)[rows]
  wanted <- unname(value_labels(theirs)[spell(values)])
  wanted <- ifelse(is.na(wanted), as.character(values), wanted)
  codes <- spell_with_codes(ours, codes)[rows]
  reasons <- unname(value_labels(ours)[codes])
  wrong <- !is.na(bare(ours)[rows]) | is.na(reasons) | reasons != wanted |
    match(codes, codes) != match(values, values)
  first_difference("user-missing values", wrong, reasons, wanted)
}

# The labels of the codes of user-missing values are compared as reasons.
compare_labels <- function(ours, theirs) {
  listed <- function(labels) paste(names(labels), labels, sep = "=")
  got <- value_labels(ours)
  if (!is.null(c(attr(theirs, "na_values"), attr(theirs, "na_range")))) {
    got <- got[!grepl("^\\.[a-z]$", names(got))]
  }
  extra <- setdiff(listed(got), listed(value_labels(theirs)))
  lost <- setdiff(listed(value_labels(theirs)), listed(got))
  c(
    if (length(extra) > 0) paste("only mi has the labels", toString(extra)),
    if (length(lost) > 0) paste("only haven has the labels", toString(lost))
  )
}

compare_description <- function(ours, theirs) {
  got <- toString(attr(ours, "label", exact = TRUE))
  want <- toString(attr(theirs, "label", exact = TRUE))
  if (got != want) sprintf("mi has the label '%s' and haven '%s'", got, want)
}

# The numbers that a file holds for its dates or times, by its program's epoch.
as_stored <- function(x, program) {
  days <- if (program == "spss") 141428 else 3653
  per_second <- if (program == "stata") 1000 else 1
  switch(kind(x),
    Date = (bare(x) + days) * if (program == "spss") 86400 else 1,
    POSIXct = (bare(x) + days * 86400) * per_second,
    bare(x)
  )
}

# Where only one reader finds dates or times, the numbers may still agree.
compare_kinds <- function(ours, theirs) {
  format <- grep("^format\\.", names(attributes(theirs)), value = TRUE)[1]
  program <- sub("format.", "", toString(format), fixed = TRUE)
  same <- identical(
    spell(as_stored(ours, program)), spell(as_stored(theirs, program))
  )
  sprintf(
    "mi has %s and haven %s, for the format %s; the stored numbers %s",
    kind(ours), kind(theirs), toString(attributes(theirs)[[format]]),
    if (same) "agree" else "differ"
  )
}

compare_column <- function(ours, codes, theirs) {
  same_kind <- kind(ours) == kind(theirs)
  c(
    compare_description(ours, theirs),
    compare_labels(ours, theirs),
    if (!same_kind) compare_kinds(ours, theirs),
    if (same_kind) compare_values(ours, codes, theirs),
    compare_reasons(ours, codes, theirs)
  )
}

compare_tables <- function(ours, theirs) {
  code_columns <- setdiff(paste0(names(theirs), "_missing"), names(theirs))
  if (!identical(setdiff(names(ours), code_columns), names(theirs))) {
    return(paste("mi has the names", toString(names(ours))))
  }
  if (nrow(ours) != nrow(theirs)) {
    return(sprintf("mi has %d rows and haven %d", nrow(ours), nrow(theirs)))
  }
  by_column <- lapply(names(theirs), function(name) {
    codes <- ours[[paste0(name, "_missing")]]
    found <- compare_column(ours[[name]], codes, theirs[[name]])
    sprintf("%s: %s", name, found)
  })
  c(compare_description(ours, theirs), unlist(by_column))
}

# Returns the differences, and the number of value labels that haven finds.
compare_file <- function(mi, path, catalog = NULL) {
  theirs <- try(read_with_haven(path, catalog), silent = TRUE)
  ours <- try(read_with_mi(mi, path, catalog), silent = TRUE)
  if (inherits(theirs, "try-error")) {
    return(list(found = character(), labels = 0, skipped = trimws(theirs)))
  }
  labels <- sum(lengths(lapply(theirs, value_labels)))
  if (inherits(ours, "try-error")) {
    return(list(found = paste("mi refuses it:", trimws(ours)), labels = labels))
  }
  list(found = compare_tables(ours, theirs), labels = labels)
}

# What differs without the catalog too is left to the data set's own report.
compare_catalog <- function(mi, catalog) {
  data_sets <- list.files(
    dirname(catalog), "\\.sas7bdat$",
    full.names = TRUE, ignore.case = TRUE
  )
  found <- character()
  labels <- 0
  for (path in data_sets) {
    result <- compare_file(mi, path, catalog)
    added <- setdiff(result$found, compare_file(mi, path)$found)
    found <- c(found, sprintf("with %s, %s", basename(path), added))
    labels <- labels + result$labels
  }
  unused <- labels == 0 && length(found) == 0
  list(found = found, skipped = if (unused) "it labels no data set beside it")
}

report <- function(mi, path) {
  is_catalog <- tolower(tools::file_ext(path)) == "sas7bcat"
  compare <- if (is_catalog) compare_catalog else compare_file
  result <- compare(mi, path)
  outcome <- if (length(result$found) > 0) "different" else "same"
  if (!is.null(result$skipped)) outcome <- "not compared"
  writeLines(sprintf("%-12s %s", outcome, path))
  writeLines(sprintf("    %s", c(result$found, result$skipped)))
  outcome
}

arguments <- commandArgs(trailingOnly = TRUE)
if (length(arguments) != 2) stop("usage: compare_haven.R DIRECTORY MI")
paths <- list.files(
  arguments[1], "\\.(dta|z?sav|por|xpt|sas7b[dc]at)$",
  recursive = TRUE, full.names = TRUE, ignore.case = TRUE
)
outcomes <- vapply(paths, function(path) report(arguments[2], path), "")
print(table(factor(outcomes, c("same", "different", "not compared"))))
quit(status = as.integer(length(paths) == 0 || "different" %in% outcomes))
