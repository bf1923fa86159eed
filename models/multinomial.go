package models

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/base/kernel"
)

// multinomial is the baseline-category logit.
//
// Its information and score split into one term for each pair of classes a and b:
// rows weighted by πₐπ_b, with the residual yₐπ_b − y_bπₐ. Each pair is then one
// call of the cross-product kernel, and no weight comes from a subtraction.
type multinomial struct{}

// mostCoefficients keeps the information matrix within a few hundred megabytes.
const mostCoefficients = 5000

func (multinomial) shape(classes int) (equations, thresholds int) { return classes - 1, 0 }
func (multinomial) traits() Traits                                { return Traits{} }

func (multinomial) fit(p *problem) (*Model, error) {
	counts, err := p.countClasses()
	if err != nil {
		return nil, err
	}
	classes, width := len(counts), len(p.x.names)
	if (classes-1)*(width+5) > mostCoefficients {
		return nil, fmt.Errorf("%d classes by %d columns is too large a multinomial model; merge classes or drop predictors",
			classes, width)
	}
	l := likelihood{
		family:    Multinomial,
		classes:   classes,
		equations: classes - 1,
		start:     make([]float64, (classes-1)*width),
		separated: p.hasEmptyCell(classes),
	}
	if p.x.hasIntercept() {
		for class := 1; class < classes; class++ {
			l.start[(class-1)*width] = math.Log(counts[class] / counts[0])
		}
	}
	s := p.newPasser(layout{grams: pairIndex(0, classes)})
	scratch := make([]*pairScratch, len(s.blocks))
	for i := range scratch {
		scratch[i] = &pairScratch{
			problem: p,
			scaled:  p.storage.Block(s.blocks[i].Shape),
			roots:   make([]kernel.Vector, classes),
			members: make([][]int, classes),
		}
	}
	own := make([]*kernel.Gram, classes)
	for class := range own {
		own[class] = p.storage.Gram(s.blocks[0].Shape)
	}
	l.evaluate = func(theta []float64) (surface, error) {
		total, err := s.pass(func(worker int, block *kernel.Block, total *sums) {
			scratch[worker].add(block, width, theta, total)
		})
		return pairSurface(total, own, width), err
	}
	if width*pairIndex(0, classes) >= wideModel {
		information := s
		s := p.newPasser(layout{extra: len(l.start)})
		s.shareKept(information)
		scratch := make([]pairScratch, len(s.blocks))
		for i := range scratch {
			scratch[i].problem, scratch[i].roots = p, make([]kernel.Vector, classes)
		}
		l.slope = func(theta []float64) (surface, error) {
			total, err := s.scorePass(func(worker int, block *kernel.Block, total *sums) {
				scratch[worker].addScore(block, width, theta, total)
			})
			return surface{logLikelihood: total.logLikelihood, score: slices.Clone(total.extra)}, err
		}
	}
	return p.maximize(l)
}

// pairIndex numbers the pairs a < b.
func pairIndex(a, b int) int { return b*(b-1)/2 + a }

type pairScratch struct {
	*problem
	weights         kernel.Vector
	scaled          *kernel.Block
	roots           []kernel.Vector // √π, by class
	members         [][]int         // rows, by class
	factors, totals kernel.Vector
}

// predict sets the roots, adds the log-likelihood and returns the classes.
func (w *pairScratch) predict(block *kernel.Block, width int, theta []float64, total *sums) (y []float64) {
	y = block.Column(width)
	clear(w.roots[0][:])
	block.CombineEach(w.roots[1:], theta)
	kernel.HalveGaps(w.roots)
	weights := w.weights[:len(y)]
	w.gatherRowWeights(weights, total.rows)
	logLikelihood := total.logLikelihood
	for i, class := range y {
		logLikelihood += weights[i] * (2 * w.roots[int(class)][i])
	}
	for class := range w.roots {
		kernel.Exp(w.roots[class][:len(y)])
	}
	kernel.NormalizeRoots(w.roots, &w.totals)
	normalizer := logSum{product: 1}
	for i, sum := range w.totals[:len(y)] {
		if weights[i] == 1 {
			normalizer = normalizer.add(sum)
		} else {
			normalizer.sum += weights[i] * math.Log(sum)
		}
	}
	total.logLikelihood = logLikelihood - normalizer.total()
	return y
}

func (p *problem) gatherRowWeights(dst []float64, rows kernel.Rows) {
	if p.options.Weights == nil {
		fill(dst, 1)
		return
	}
	for i, row := range rows.Numbers() {
		dst[i] = p.weight(row)
	}
}

func (w *pairScratch) addScore(block *kernel.Block, width int, theta []float64, total *sums) {
	y := w.predict(block, width, theta, total)
	kernel.NegateSquares(w.roots, &w.weights)
	for i, class := range y {
		w.roots[int(class)][i] += w.weights[i]
	}
	block.AddDotsEach(total.extra, w.roots[1:])
}

func (w *pairScratch) add(block *kernel.Block, width int, theta []float64, total *sums) {
	y := w.predict(block, width, theta, total)
	for class := range w.members {
		w.members[class] = w.members[class][:0]
	}
	for i, class := range y {
		w.members[int(class)] = append(w.members[int(class)], i)
		w.weights[i] = math.Sqrt(w.weights[i])
	}
	for b := range w.roots {
		for a := range b {
			rootA, rootB := &w.roots[a], &w.roots[b]
			for i := range w.factors[:len(y)] {
				w.factors[i] = rootA[i] * rootB[i] * w.weights[i]
			}
			w.scaled.ScaleRows(block, &w.factors, width)
			z := w.scaled.Column(width) // The residual of b, over the root of the weight.
			clear(z)
			for _, i := range w.members[a] {
				z[i] = -w.weights[i] * rootB[i] / rootA[i]
			}
			for _, i := range w.members[b] {
				z[i] = w.weights[i] * rootA[i] / rootB[i]
			}
			total.grams[pairIndex(a, b)].AddBlock(w.scaled)
		}
	}
}

// pairSurface overwrites own, which has a Gram for each class.
func pairSurface(total *sums, own []*kernel.Gram, width int) surface {
	classes := len(own)
	score := make([]float64, classes*width)
	for _, gram := range own {
		gram.Reset()
	}
	for b := range classes {
		for a := range b {
			gram := total.grams[pairIndex(a, b)]
			own[a].Add(gram)
			own[b].Add(gram)
			for j := range width {
				score[a*width+j] -= gram.At(j, width)
				score[b*width+j] += gram.At(j, width)
			}
		}
	}
	return surface{logLikelihood: total.logLikelihood, score: score[width:], information: func(i, j int) float64 {
		a, b := i/width+1, j/width+1
		if a == b {
			return own[a].At(i%width, j%width)
		}
		return -total.grams[pairIndex(min(a, b), max(a, b))].At(i%width, j%width)
	}}
}

func (multinomial) probabilities(dst, eta, _ []float64) {
	largest := max(slices.Max(eta), 0)
	dst[0] = math.Exp(max(-largest, -largestLogOdds))
	for k, logOdds := range eta {
		dst[k+1] = math.Exp(max(logOdds-largest, -largestLogOdds))
	}
	floats.Scale(1/floats.Sum(dst), dst)
}
