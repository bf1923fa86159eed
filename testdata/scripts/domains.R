# Degrees of freedom of domains, intervals for proportions and direct standardization, from survey.
source("testdata/scripts/common.R")
design <- subset(design_of(nhanes, "WTMEC2YR/SDMVSTRA/SDMVPSU/"), !is.na(HI_CHOL))

for (where in c("race == 1", "race == 3 & SDMVSTRA < 80", "race == 4 & RIAGENDR == 1", "race == 2 & SDMVSTRA > 85")) {
  domain <- eval(bquote(subset(design, .(str2lang(where)))))
  methods <- c(wald = "mean", logit = "xlogit", `korn-graubard` = "beta")
  for (name in names(methods)) {
    limits <- confint(svyciprop(~HI_CHOL, domain, method = methods[[name]], level = 0.9))
    # survey does not hold the effective size to the rows, as NCHS does.
    mean <- svymean(~HI_CHOL, domain)
    size <- coef(mean) * (1 - coef(mean)) / c(vcov(mean))
    if (name == "korn-graubard" && size > nrow(domain)) next
    record(where = where, interval = name, df = degf(domain), limits = c(limits))
  }
}
write_reference("intervals.csv")

design <- update(design, all = 1)
shares <- c(0.2, 0.3, 0.3, 0.2)
write.csv(data.frame(agecat = levels(nhanes$agecat), share = shares), "testdata/standard_ages.csv", row.names = FALSE)
standard <- svystandardize(design, by = ~agecat, over = ~race, population = shares)
by_race <- svyby(~HI_CHOL, ~race, standard, svymean)
record(by = "race", estimates = coef(by_race), se = SE(by_race))
whole <- svymean(~HI_CHOL, svystandardize(design, by = ~agecat, over = ~all, population = shares))
record(by = "", estimates = coef(whole), se = c(SE(whole)))
write_reference("standardized.csv")
