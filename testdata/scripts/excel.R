# Writes testdata/excel: two workbooks, part by part, and the values that readxl finds in them.
# Run it from the root of the repository, in a UTF-8 locale, with Python on the path for its zip.
folder <- file.path(getwd(), "testdata/excel")
dir.create(folder, showWarnings = FALSE)
schemas <- "http://schemas.openxmlformats.org/"
main <- sprintf('xmlns="%sspreadsheetml/2006/main" xmlns:r="%1$sofficeDocument/2006/relationships"', schemas)
element <- function(name, attributes, ...) {
  sprintf("<%s %s>%s</%1$s>", name, attributes, paste(c(...), collapse = ""))
}
links <- function(...) {
  to <- c(...)
  each <- sprintf(
    '<Relationship Id="%s" Type="%sofficeDocument/2006/relationships/%1$s" Target="%s"/>', names(to), schemas, to
  )
  element("Relationships", sprintf('xmlns="%spackage/2006/relationships"', schemas), each)
}
value <- function(v, attributes = "") sprintf("%s><v>%s</v>", attributes, v)
inline <- function(text) sprintf('t="inlineStr"><is><t>%s</t></is>', text)

columns <- list(
  income = c(value(c("0.10000000000000001", "-1.5E+3")), ">", value("#DIV/0!", 't="e"')),
  twice = paste0("><f>A2*2</f><v>", c(0.25, 3, -7.5, 1e-3), "</v>"),
  town = c(value(0:2, 't="s"'), inline("a &amp; b &#233;")),
  owner = c(value(c(1, 0, 1), 't="b"'), ">"),
  born = value(c(61, 18264, 43890, 45000), 's="1"'),
  seen = value(c(43831.5625, 40000.000011574077, 367.75, 45000.999988425923), 's="2"')
)
cells <- rbind(inline(names(columns)), do.call(cbind, columns))
rows <- sapply(seq_len(nrow(cells)), function(i) {
  element("row", sprintf('r="%d"', i), sprintf('<c r="%s%d" %s</c>', LETTERS[seq_along(columns)], i, cells[i, ]))
})
strings <- c(
  "<t>Łódź</t>", "<r><t>Nî</t></r><r><rPr><b/></rPr><t>mes</t></r>", '<t xml:space="preserve"> A_x0079_r </t>'
)

for (year in c(1900, 1904)) {
  parts <- list(
    "_rels/.rels" = links(officeDocument = "xl/workbook.xml"),
    "xl/_rels/workbook.xml.rels" = links(
      worksheet = "worksheets/sheet1.xml", styles = "styles.xml", sharedStrings = "sharedStrings.xml"
    ),
    "xl/workbook.xml" = element("workbook", main, sprintf('<workbookPr date1904="%d"/>', year == 1904),
                                '<sheets><sheet name="Data" sheetId="1" r:id="worksheet"/></sheets>'),
    "xl/styles.xml" = element(
      "styleSheet", main, '<cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="22"/></cellXfs>'
    ),
    "xl/sharedStrings.xml" = element("sst", main, paste0("<si>", strings, "</si>")),
    "xl/worksheets/sheet1.xml" = element(
      "worksheet", main, '<dimension ref="A1:XFD1048576"/>', element("sheetData", "", rows)
    )
  )
  setwd(tempdir())
  for (name in names(parts)) {
    dir.create(dirname(name), showWarnings = FALSE, recursive = TRUE)
    writeLines(c('<?xml version="1.0" encoding="UTF-8"?>', parts[[name]]), name)
  }
  book <- file.path(folder, paste0(year, ".xlsx"))
  system2("python3", c("-m", "zipfile", "-c", shQuote(book), "_rels", "xl"))
  found <- readxl::read_xlsx(book)
  found$owner <- tolower(found$owner)
  found$born <- format(found$born, "%Y-%m-%d")
  found$seen <- format(found$seen, "%Y-%m-%d %H:%M:%S")
  write.csv(found, file.path(folder, paste0(year, ".csv")), row.names = FALSE)
}
