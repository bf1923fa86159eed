package excel

import "github.com/mi/mi/internal/format"

const (
	lostNumbers format.Loss = "infinities and numbers of over 15 digits are written as text"
	lostTimes   format.Loss = "dates and times that Excel cannot hold exactly are written as text"
)
