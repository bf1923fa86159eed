package job

import (
	"context"
	"os/exec"
	"regexp"
	"strconv"
	"strings"

	"github.com/mi/mi/fault"
)

// array is a Slurm job array. The task with index i makes part offset + i.
type array struct {
	offset  int
	indices []int
}

// arrayLimits are a cluster's bounds on one array.
type arrayLimits struct {
	size  int // MaxArraySize, which every index must be below
	tasks int // max_array_tasks, the most indices
}

var (
	sizeSetting  = regexp.MustCompile(`(?m)^\s*MaxArraySize\s*=\s*(\d+)`)
	tasksSetting = regexp.MustCompile(`\bmax_array_tasks=([1-9]\d*)`)
)

// clusterLimits asks scontrol. Without an answer it takes Slurm's defaults, and sbatch has the last word.
func clusterLimits(ctx context.Context) (arrayLimits, error) {
	config, _ := exec.CommandContext(ctx, "scontrol", "show", "config").Output()
	return parseLimits(string(config))
}

func parseLimits(config string) (arrayLimits, error) {
	setting := func(pattern *regexp.Regexp, otherwise int) int {
		if match := pattern.FindStringSubmatch(config); match != nil {
			if value, err := strconv.Atoi(match[1]); err == nil {
				return value
			}
		}
		return otherwise
	}
	const defaultSize = 1001
	size := setting(sizeSetting, defaultSize)
	if size == 0 {
		return arrayLimits{}, fault.New(fault.Unsupported, "slurm",
			"this cluster allows no job arrays (MaxArraySize is 0); submit one job that runs mi with %s",
			fault.Option("resumable"))
	}
	return arrayLimits{size: size, tasks: setting(tasksSetting, size)}, nil
}

// split deals ascending part numbers into arrays. Indices are the part numbers themselves where those fit.
func (l arrayLimits) split(parts []int) (arrays []array) {
	for len(parts) > 0 {
		var a array
		if parts[0] >= l.size {
			a.offset = parts[0]
		}
		for len(parts) > 0 && parts[0]-a.offset < l.size && len(a.indices) < l.tasks {
			a.indices = append(a.indices, parts[0]-a.offset)
			parts = parts[1:]
		}
		arrays = append(arrays, a)
	}
	return arrays
}

// ranges writes ascending numbers as in "1-6,8".
func ranges(numbers []int) string {
	var runs []string
	for from := 0; from < len(numbers); {
		to := from
		for to+1 < len(numbers) && numbers[to+1] == numbers[to]+1 {
			to++
		}
		run := strconv.Itoa(numbers[from])
		if to > from {
			run += "-" + strconv.Itoa(numbers[to])
		}
		runs = append(runs, run)
		from = to + 1
	}
	return strings.Join(runs, ",")
}
