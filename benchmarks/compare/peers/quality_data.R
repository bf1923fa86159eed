# Writes one of the quality benchmark's files: Rscript quality_data.R NAME OUTPUT.csv DATA-DIRECTORY
# Its first column is complete, and is the one on which hiding depends. Identifiers are left out, and
# so are columns that others determine exactly. Categories are written as text.
arguments <- commandArgs(TRUE)
shipped <- function(package, name, file = name) {
  place <- new.env()
  data(list = file, package = package, envir = place)
  place[[name]]
}
given <- function(name) read.csv(file.path(arguments[3], paste0(name, ".csv")), na.strings = "")
pick <- function(data, numbers, categories, rows = 1500) {
  split <- function(names) strsplit(names, " ")[[1]]
  data <- data[c(split(numbers), split(categories))]
  for (name in split(categories)) data[[name]] <- ifelse(is.na(data[[name]]), NA, paste0("c", as.integer(factor(data[[name]]))))
  set.seed(1)
  data[sort(sample(nrow(data), min(rows, nrow(data)))), ]
}
data <- switch(arguments[1],
  nhanes_2009_2012 = pick(subset(given("nhanes_2009_2012"), Age >= 20 & WTMEC2YR > 0),
    "Age Poverty BMI BPSysAve DirectChol SleepHrsNight DaysMentHlthBad AlcoholYear", "Gender Education Diabetes Smoke100"),
  nhanes_2015_2016 = pick(transform(subset(given("nhanes_2015_2016"), ridageyr >= 20 & wtmec2yr > 0), dmdeduc2 = ifelse(dmdeduc2 > 5, NA, dmdeduc2)),
    "ridageyr dmdfmsiz indfmpir bmxwt bmxht bmxbmi bmxwaist lbxtc sbp", "riagendr ridreth3 dmdeduc2"),
  boys = pick(shipped("mice", "boys"), "age hgt wgt bmi hc tv", "gen phb reg"),
  brandsma = pick(shipped("mice", "brandsma"), "min iqv iqp ses lpr lpo apr apo ssi", "sex den"),
  selfreport = pick(shipped("mice", "selfreport"), "age hm wm hr wr", "sex edu web"),
  pbc = pick(shipped("survival", "pbc"), "age time bili chol albumin copper ast platelet protime", "status sex hepato stage"),
  gbsg = pick(shipped("survival", "gbsg", "cancer"), "age size nodes pgr er rfstime", "meno grade hormon status"),
  lung = pick(shipped("survival", "lung", "cancer"), "age time ph.ecog ph.karno pat.karno meal.cal wt.loss", "status sex"),
  flchain = pick(shipped("survival", "flchain"), "age sample.yr kappa lambda creatinine futime", "sex death"),
  stagec = pick(shipped("rpart", "stagec"), "age pgtime g2 grade gleason", "pgstat eet ploidy"),
  birthwt = pick(shipped("MASS", "birthwt"), "age lwt ftv bwt", "race smoke ui"),
  students = pick(shipped("MASS", "survey"), "Age Wr.Hnd NW.Hnd Pulse Height", "Sex Exer Smoke M.I"),
  pima = pick(shipped("MASS", "Pima.tr2"), "age npreg glu bp skin bmi ped", "type"),
  api = pick(shipped("survey", "apipop", "api"), "meals api00 api99 ell mobility avg.ed full emer enroll", "stype awards", 1000),
  stop("there is no file ", arguments[1]))
stopifnot(!anyNA(data[[1]]))
write.csv(data, arguments[2], row.names = FALSE, na = "")
