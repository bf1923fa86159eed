source("peers/common.R")
x <- cbind(1, as.matrix(read_columns("survey.bin")[paste0("x", 1:30)]))
options(matprod = "blas") # Straight to dsyrk, with no scan for NaN.
seconds <- replicate(21, { start <- Sys.time(); products <<- crossprod(x); as.numeric(Sys.time() - start) })
report(median(seconds), products[2, 2:3] - products[1, 2] * products[1, 2:3] / products[1, 1])
