# Two-stage designs and a subsample's weight, by R's survey. It also writes testdata/apiclus2.csv.
source("testdata/scripts/common.R")
data(api)

d <- apiclus2[c("dnum", "snum", "stype", "api00", "meals", "enroll", "pw", "fpc1", "fpc2")]
d$fpc1 <- as.numeric(d$fpc1)
d$fpc2 <- as.numeric(d$fpc2)
count <- function(unit, within) ave(unit, within, FUN = function(x) length(unique(x)))
d$f1 <- 40 / d$fpc1
d$f2 <- count(d$snum, d$dnum) / d$fpc2
# Made up: district 200 is certain and alone, two more are a census, and the rest are in two strata.
d$h <- ifelse(d$dnum == 200, 1, ifelse(d$dnum %in% c(570, 620), 2, 3 + d$dnum %% 2))
d$N1 <- c(1, 2, 60, 45)[d$h]
# Made up: SSUs of up to two schools, numbered within districts, of which a lone one is a sample.
d$pair <- (ave(d$snum, d$dnum, FUN = seq_along) + 1) %/% 2
d$N2 <- count(d$pair, d$dnum) + 3
# Made up: a subsample's weight, which leaves some districts empty.
d$subw <- ifelse(d$snum %% 3 == 0, 3 * d$pw, NA)
write.csv(d, "testdata/apiclus2.csv", row.names = FALSE, na = "")

estimates <- function(name, design) {
  add <- function(estimand, by, x) record(design = name, estimand = estimand, by = by, estimate = coef(x), se = SE(x))
  add("mean(api00)", "", svymean(~api00, design))
  add("total(enroll)", "", svytotal(~enroll, design, na.rm = TRUE))
  add("lm(api00 ~ meals)", "", svyglm(api00 ~ meals, design))
  add("mean(api00)", "stype", svyby(~api00, ~stype, design, svymean))
}
estimates("counts", svydesign(~ dnum + snum, fpc = ~ fpc1 + fpc2, data = d))
estimates("fractions", svydesign(~ dnum + snum, fpc = ~ f1 + f2, weights = ~pw, data = d))
estimates("no fpc", svydesign(~ dnum + snum, weights = ~pw, data = d))
estimates("certain", svydesign(~ dnum + snum, strata = ~h, fpc = ~ N1 + fpc2, data = d))
for (lonely in c("certainty", "adjust")) {
  options(survey.lonely.psu = lonely)
  estimates(paste("lonely", lonely), svydesign(~ dnum + pair, strata = ~h, fpc = ~ N1 + N2, data = d, nest = TRUE))
}
d$w <- ifelse(is.na(d$subw), 0, d$subw)
estimates("subsample", subset(svydesign(~dnum, weights = ~w, data = d), w > 0))
write_reference("stages.csv")
