# Writes testdata/rdata. Run it from the root of the repository, in a UTF-8 locale.
library(haven)
path <- function(name) file.path("testdata/rdata", name)

# Each call gives fresh ALTREP vectors, which printing would expand.
make <- function() list2DF(list(
  id = 1:4,
  down = as.numeric(9:6),
  sorted = sort(c(2.5, 1.5, 4, 3)),
  digits = as.character(c(100000L, -7L, NA, 123456L)),
  spelled = as.character(c(1e5, 0.1 + 0.2, 123456.7, 0.00001234)),
  income = c(1.25, NA, -3, 0.5),
  owner = c(TRUE, NA, FALSE, TRUE),
  town = c("Łódź", iconv("Nîmes", "UTF-8", "latin1"), NA, "Ayr"),
  group = addNA(factor(c("b", "a", NA, "b"))),
  rank = ordered(c("high", "low", NA, "mid"), c("low", "mid", "high", "unused")),
  born = .Date(c(-3654, tagged_na("d"), 18321, 0)),
  seen = as.POSIXct(c("2020-07-01 13:30:00", NA, "1965-01-01 00:00:01", "2020-01-01 09:00:00"), "Europe/Paris"),
  woke = hms::hms(c(27000, NA, 1, 86399)),
  answer = labelled(c(1, tagged_na("r"), NA, 2), c(Yes = 1, No = 2, Refused = tagged_na("r")), "Agrees?"),
  hours = labelled_spss(c(40, 99, -1, 8), na_values = 99, na_range = c(-9, -1))
))
saveRDS(make(), path("plain.rds"), compress = FALSE)
saveRDS(tibble::as_tibble(make()), path("gzip2.rds"), version = 2)
saveRDS(data.table::as.data.table(make()), path("bzip2.rds"), compress = "bzip2")
saveRDS(make(), path("xz.rds"), compress = "xz")
writeBin(serialize(make(), NULL, xdr = FALSE), path("native.rds"))

compiled <- compiler::cmpfun(function(x, ...) for (i in x) if (i > 1) stop(sapply(x, function(y) y + 1i)))
scope <- new.env()
scope$self <- scope
scope$things <- list(sum, `if`, asNamespace("stats"), y ~ x, as.raw(1), expression(a))
delayedAssign("later", stop("evaluated"), assign.env = scope)
survey <- make()
odd <- data.frame(x = 1:2, items = I(list(1, "a")), wide = I(diag(2)))
odd$scaled <- scale(c(1, 3))
save(compiled, scope, survey, odd, file = path("workspace.RData"))
save(compiled, scope, odd, file = path("code.rda"), compress = FALSE)

# ASCII has no room for the tags of missing values, so the classes that the survey lacks are tried in it.
classes <- list2DF(list(
  text = c("a b\n\\ \"é\"", NA, "?"),
  number = c(1 / 3, -Inf, NA),
  day = .Date(c(0L, NA, 18321L)),
  wait = as.difftime(c(1.5, NA, -2), units = "hours"),
  long = structure(c(2^-1074, -0, 3 * 2^-1074), class = "integer64"), # The bits of 1, NA and 3.
  reply = labelled_spss(c("y", "dk", "n"), c(Unsure = "dk"), na_values = "dk")
))
save(compiled, scope, classes, file = path("ascii.rda"), ascii = TRUE)
saveRDS(classes, path("hexadecimal.rds"), ascii = NA, version = 2, compress = FALSE)

shown <- lapply(make(), function(x) as.character(zap_labels(x)))
shown$owner <- tolower(shown$owner)
shown$seen <- sub("(..)$", ":\\1", format(survey$seen, "%Y-%m-%dT%H:%M:%S%z"))
tags <- na_tag(survey$answer)
shown <- append(shown, list(answer_missing = ifelse(is.na(tags), "none", paste0(".", tags))), length(shown) - 1)
shown$hours_missing <- c("none", ".a", ".b", "none") # 99 is named, so it comes before -1.
shown <- append(shown, list(born_missing = c("none", ".d", "none", "none")), match("born", names(shown)))
cells <- sapply(shown, function(x) paste(ifelse(is.na(x), "", enc2utf8(x)), collapse = "|"))
writeLines(paste(names(shown), cells, sep = "|"), path("survey.txt"))
