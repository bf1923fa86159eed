# pan and jomo through mitml, with its defaults: 5,000 iterations to burn in, and 100 between imputations.
arguments <- commandArgs(TRUE)
data <- read.csv("clusters.csv", na.strings = "")
impute <- if (arguments[1] == "pan") mitml::panImpute else mitml::jomoImpute
if (arguments[1] == "jomo") data$passed <- factor(data$passed)
model <- as.formula(arguments[2])
seconds <- system.time({
  completed <- mitml::mitmlComplete(impute(data, formula = model, m = 20, seed = 1, silent = TRUE))
})[["elapsed"]]
answers <- sapply(completed, function(one) {
  outcome <- as.numeric(as.character(one[[all.vars(model)[1]]]))
  c(mean(outcome), coef(lm(outcome ~ w + x, one)))
})
cat(seconds, rowMeans(answers), "\n")
