# Pooled means from mice on NHANES 2009-2012, with their Monte Carlo errors. It needs
# the shared data; see docs/development.md.
source("testdata/scripts/common.R")
m <- 40
data <- read.csv("../shared/data/nhanes_2009_2012.csv", na.strings = "", stringsAsFactors = TRUE)
data <- data[c("Gender", "Age", "Race1", "Poverty", "Weight", "HomeRooms", "HomeOwn", "Diabetes")]
method <- c("", "", "", "norm", "norm", "pmm", "polyreg", "logreg")
completed <- mice::complete(mice::mice(data, m = m, maxit = 5, method = method, seed = 1, printFlag = FALSE), "all")
for (estimand in c("mean(Poverty)", "mean(Weight)", "mean(HomeRooms)", 'mean(HomeOwn == "Own")', 'mean(Diabetes == "Yes")',
                   'mean(Poverty * (HomeOwn == "Own"))', 'mean(Weight * (Diabetes == "Yes"))')) {
  each <- sapply(completed, function(d) eval(str2lang(estimand), d))
  record(estimand = estimand, estimate = mean(each), mcse = sd(each) / sqrt(m))
}
write_reference("mice.csv")
