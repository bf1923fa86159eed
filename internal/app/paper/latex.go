package paper

import (
	"fmt"
	"io"
	"regexp"
	"strings"
)

// mostFloatRows is about what a page holds. A longer table must be able to break.
const mostFloatRows = 40

// WriteLaTeX writes tables to \input. Each has the notes, since floats drift apart.
func (d Document) WriteLaTeX(w io.Writer) error {
	var notes strings.Builder
	notes.WriteString("\\begin{flushleft}\\footnotesize\n")
	for _, note := range d.Notes {
		fmt.Fprintf(&notes, "%s\\par\n", escapeLaTeX(note))
	}
	notes.WriteString("\\end{flushleft}\n")

	var b strings.Builder
	b.WriteString("% Needs \\usepackage{booktabs,longtable}\n")
	for _, t := range d.Tables {
		if len(t.Rows) > mostFloatRows {
			b.WriteString(t.longTable(notes.String()))
		} else {
			b.WriteString(t.float(notes.String()))
		}
	}
	_, err := io.WriteString(w, b.String())
	return err
}

func (t Table) float(notes string) string {
	columns, head, body := t.latexParts()
	caption := ""
	if t.Title != "" {
		caption = "\\caption{" + escapeLaTeX(t.Title) + "}\n"
	}
	return "\\begin{table}[htbp]\n\\centering\\small\n" + caption +
		"\\begin{tabular}{" + columns + "}\n" + head + body + "\\end{tabular}\n" + notes + "\\end{table}\n"
}

func (t Table) longTable(notes string) string {
	columns, head, body := t.latexParts()
	caption := ""
	if t.Title != "" {
		caption = "\\caption{" + escapeLaTeX(t.Title) + "}\\\\\n"
	}
	return "\\begin{longtable}{" + columns + "}\n" + caption + head + "\\endfirsthead\n" + head + "\\endhead\n" +
		body + "\\end{longtable}\n" + notes
}

func (t Table) latexParts() (columns, head, body string) {
	var rows []string
	for _, line := range t.lines(escapeLaTeX, `\quad `) {
		rows = append(rows, strings.Join(line, " & ")+" \\\\\n")
	}
	columns = strings.Repeat("l", t.TextColumns) + strings.Repeat("r", len(t.Header)-t.TextColumns)
	return columns, "\\toprule\n" + rows[0] + "\\midrule\n", strings.Join(rows[1:], "") + "\\bottomrule\n"
}

// A [ or * that starts a row would be taken as an argument of the \\ before it. The symbols are those
// that pdfLaTeX's own UTF-8 lacks, or that its default font prints as something else.
var latexEscapes = strings.NewReplacer(
	`\`, `\textbackslash{}`, `{`, `\{`, `}`, `\}`, `$`, `\$`, `&`, `\&`, `#`, `\#`, `_`, `\_`, `%`, `\%`,
	`^`, `\textasciicircum{}`, `~`, `\textasciitilde{}`, `<`, `\textless{}`, `>`, `\textgreater{}`, `|`, `\textbar{}`,
	`[`, `{[}`, `]`, `{]}`, `*`, `{*}`, "`", `\textasciigrave{}`, `"`, `\texttt{"}`, `--`, `-{}-`,
	"×", `$\times$`, "≤", `$\leq$`, "≥", `$\geq$`, "−", `$-$`,
)

var negativeNumber = regexp.MustCompile(`^-(\d[\d.]*(e[-+]\d+)?( \(.*\))?)$`)

func escapeLaTeX(text string) string {
	return latexEscapes.Replace(negativeNumber.ReplaceAllString(oneLine(text), "−$1"))
}
