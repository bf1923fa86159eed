package arrowio

import (
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/internal/format/parquet"
	"github.com/mi/mi/internal/table"
)

// partition is a file, with what the folders above it say: keys[i]=values[i], as Hive lays them out.
type partition struct {
	path         string
	keys, values []string
}

// within returns the partition of a folder inside this one.
func (p partition) within(folder string) (partition, error) {
	key, value, ok := strings.Cut(folder, "=")
	key, value = unescape(key), unescape(value)
	if !ok || key == "" || slices.Contains(p.keys, key) {
		return p, fmt.Errorf("it has the folder %s, which is not a partition such as year=2020; move it out",
			filepath.Join(p.path, folder))
	}
	if value == "__HIVE_DEFAULT_PARTITION__" || value == "NULL" { // The second is DuckDB's.
		value = ""
	}
	return partition{
		path:   filepath.Join(p.path, folder),
		keys:   append(slices.Clone(p.keys), key),
		values: append(slices.Clone(p.values), value),
	}, nil
}

// unescape leaves a name as it is if its writer evidently did not escape it.
func unescape(name string) string {
	if plain, err := url.PathUnescape(name); err == nil {
		return plain
	}
	return name
}

// partitionKeys returns the keys that are not columns of the files already.
func partitionKeys(files []partition, isColumn func(string) bool) ([]parquet.Key, error) {
	for _, file := range files {
		if !slices.Equal(file.keys, files[0].keys) {
			return nil, fmt.Errorf("%s and %s are not partitioned by the same keys; move one out", files[0].path, file.path)
		}
	}
	var keys []parquet.Key
	for i, name := range files[0].keys {
		if isColumn(name) {
			continue
		}
		spellings := make([]string, len(files))
		for k, file := range files {
			spellings[k] = file.values[i]
		}
		keys = append(keys, parquet.Key{Name: name, Values: typedKey(spellings)})
	}
	return keys, nil
}

// typedKey types a key as a column of CSV is, but leaves it text if that would merge two folders, as 1.1 and 1.10.
func typedKey(spellings []string) arrow.Array {
	var cells table.Cells
	for _, spelling := range spellings {
		cells.Add(spelling)
	}
	cells.ReadDates("")
	values, err := cells.Array()
	if err != nil { // Dates in no evident order.
		return cells.Text()
	}
	spelled := map[string]string{}
	for i, spelling := range spellings {
		if other, met := spelled[values.ValueStr(i)]; met && other != spelling {
			return cells.Text()
		}
		spelled[values.ValueStr(i)] = spelling
	}
	return values
}

// loggedTables keep files that are not part of the table, and a log of those that are.
var loggedTables = []struct{ folder, suffix, name, export string }{
	{"_delta_log", "", "a Delta table", "DuckDB's COPY (FROM delta_scan('DIR')) TO 'data.parquet'"},
	{"metadata", ".metadata.json", "an Iceberg table", "DuckDB's COPY (FROM iceberg_scan('DIR')) TO 'data.parquet'"},
	{".hoodie", "", "a Hudi table", "spark.read.format('hudi').load('DIR').write.parquet('data')"},
	{"_spark_metadata", "", "the output of a Spark stream", "spark.read.parquet('DIR').write.parquet('data')"},
}

// refuseLoggedTable returns an error if the directory is one of loggedTables, or holds some of the files of one.
func refuseLoggedTable(dir string) error {
	dir, err := filepath.EvalSymlinks(dir)
	if err == nil {
		dir, err = filepath.Abs(dir)
	}
	for ; err == nil; dir = filepath.Dir(dir) {
		for _, kind := range loggedTables {
			log, _ := os.ReadDir(filepath.Join(dir, kind.folder)) // Most directories have none.
			if slices.ContainsFunc(log, func(e os.DirEntry) bool { return strings.HasSuffix(e.Name(), kind.suffix) }) {
				return fmt.Errorf("its files belong to %s, whose log says which of them are current; "+
					"export the table first, as with %s", kind.name, strings.Replace(kind.export, "DIR", dir, 1))
			}
		}
		if name := filepath.Base(dir); name != "data" && !strings.Contains(name, "=") {
			break
		}
	}
	return err
}
