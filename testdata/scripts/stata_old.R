# Writes the same data in Stata's formats 113, 114 and 115. Run it from testdata.
d <- data.frame(nn = c(120L, NA, -3L), xx = c(1.5, -2, NA), ss = c("ab", "", "c"), ff = factor(c("no", "yes", NA)))
for (v in list(c(8, 113), c(10, 114), c(12, 115))) haven::write_dta(d, sprintf("haven/stata%d.dta", v[2]), version = v[1])
