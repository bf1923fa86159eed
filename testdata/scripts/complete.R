# Complete-data estimates and standard errors from R's survey package.
source("testdata/scripts/common.R")

analyze <- function(file, data, spec, estimand, estimator, by = character(), where = "") {
  design <- design_of(data, spec)
  chosen <- if (nzchar(where)) with(data, eval(str2lang(where))) %in% TRUE else TRUE
  group <- if (length(by)) do.call(paste, c(lapply(data[by], function(x) if (is.logical(x)) tolower(x) else x), sep = ";")) else rep("", nrow(data))
  for (label in sort(unique(group[chosen & complete.cases(data[c(by, names(data)[1])])]))) {
    result <- estimator(design[chosen & group == label, ])
    for (k in seq_along(coef(result))) record(
      file = file, design = spec, estimand = estimand, by = by, where = where, group = label,
      term = if (length(coef(result)) > 1) names(coef(result))[k] else "",
      estimate = coef(result)[k], se = as.vector(SE(result))[k], df = degf(design))
  }
}

on_nhanes <- function(...) analyze("nhanes.parquet", nhanes, "WTMEC2YR/SDMVSTRA/SDMVPSU/", ...)
on_nhanes("mean(HI_CHOL)", function(d) svymean(~HI_CHOL, d, na.rm = TRUE))
on_nhanes("total(HI_CHOL)", function(d) svytotal(~HI_CHOL, d, na.rm = TRUE))
on_nhanes("mean(HI_CHOL)", function(d) svymean(~HI_CHOL, d, na.rm = TRUE), by = c("race", "RIAGENDR"))
on_nhanes("prop(agecat)", function(d) svymean(~agecat, d), where = "race == 4")
on_nhanes("ratio(HI_CHOL, RIAGENDR == 2)", function(d) svyratio(~HI_CHOL, ~as.numeric(RIAGENDR == 2), d, na.rm = TRUE))

h <- households()
for (spec in c("///", "wt///", "/stratum//", "wt//psu/", "wt/stratum//homes", "/stratum//homes",
               "wt/stratum/psu/", "wt/stratum/psu/psus", "wt/stratum/psu/fraction")) {
  on <- function(...) analyze("households.csv", h, spec, ...)
  on("mean(age)", function(d) svymean(~age, d))
  on("total(income)", function(d) svytotal(~income, d, na.rm = TRUE), by = "region")
  on("prop(region)", function(d) svymean(~region, d))
  on("ratio(income, size)", function(d) svyratio(~income, ~size, d, na.rm = TRUE), by = "tenure", where = "age >= 40")
  on("log(mean(age)) - sqrt(total(size) / total(urban))^3", function(d) svycontrast(
    svytotal(~age + size + u + one, update(d, u = as.numeric(urban), one = 1)), quote(log(age / one) - sqrt(size / u)^3)), by = "region")
}
on("total(tenure)", function(d) svytotal(~tenure, d, na.rm = TRUE))
on("prop(urban)", function(d) svymean(~urban, d), by = "region")
on("prop(age > 50 & !urban)", function(d) svymean(~as.numeric(age > 50 & !urban), d))
on("mean(log(income)/size)", function(d) svymean(~I(log(income) / size), d, na.rm = TRUE), by = "urban", where = 'region %in% c("north", "west")')
on("mean(age, where = urban) / mean(age, where = !urban)", function(d) svycontrast(
  svyby(~age, ~u, update(d, u = ifelse(urban, "yes", "no")), svymean, covmat = TRUE), quote(yes / no)))
write_reference("complete.csv")
