package frame

// Thinned returns evenly spaced rows, at most as many as given.
func Thinned(rows []int32, most int) []int32 {
	if len(rows) <= most {
		return rows
	}
	kept := make([]int32, most)
	for i := range kept {
		kept[i] = rows[int64(i)*int64(len(rows))/int64(most)]
	}
	return kept
}
