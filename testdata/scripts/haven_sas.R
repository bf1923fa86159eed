# Writes testdata/haven/survey.sas7bdat. Run it from the root of the repository.
library(haven)
survey <- data.frame(
  income = c(1.5, -2e10, tagged_na("A"), NA, 0),
  town = c("Zürich", "", "Oslo", "a b", "Łódź"),
  born = as.Date(c("1960-01-01", "1959-12-31", NA, "2020-02-29", "1999-12-31"))
)
attr(survey$income, "label") <- "Income in €"
attr(survey$income, "format.sas") <- "ANSWER"
write_sas(survey, "testdata/haven/survey.sas7bdat")
