source("peers/common.R")
task <- commandArgs(TRUE)[1]
path <- commandArgs(TRUE)[2]

# Ten columns of doubles, 18 of labelled answers with 5% missing, and two of text.
write_survey <- function(rows = 1e6) {
  set.seed(1)
  answer <- function() {
    codes <- sample(c(1:5, NA), rows, replace = TRUE, prob = c(rep(0.19, 5), 0.05))
    haven::labelled(codes, c(never = 1L, rarely = 2L, sometimes = 3L, often = 4L, always = 5L))
  }
  text <- function() sample(state.name, rows, replace = TRUE)
  columns <- c(replicate(10, rnorm(rows), FALSE), replicate(18, answer(), FALSE), replicate(2, text(), FALSE))
  survey <- list2DF(setNames(columns, paste0("v", 1:30)))
  haven::write_sav(survey, "survey.sav")
  haven::write_sav(survey, "survey.zsav", compress = "zsav")
  haven::write_dta(survey, "survey.dta")
}

if (task == "write") {
  report(system.time(write_survey())[["elapsed"]], NULL)
} else {
  read <- if (endsWith(path, ".dta")) haven::read_dta else haven::read_sav
  seconds <- numeric(3)
  for (run in 1:3) {
    survey <- NULL
    seconds[run] <- system.time(survey <- read(path))[["elapsed"]]
  }
  checksum <- function(x) sum(if (is.character(x)) nchar(x) else as.numeric(unclass(x)), na.rm = TRUE)
  report(median(seconds), vapply(survey, checksum, 0))
}
