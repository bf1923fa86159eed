package job

import "reflect"

// Keys lists what a job file can set, as dotted paths such as "design.weights". A variable's keys are
// under "variables.NAME".
func Keys() []string { return pathsOf(reflect.TypeFor[file](), "") }

func pathsOf(table reflect.Type, prefix string) (paths []string) {
	for field := range table.Fields() {
		key, value := field.Tag.Get("toml"), field.Type
		if key == "" || key == "-" {
			continue
		}
		path := prefix + key
		if value.Kind() == reflect.Map {
			path += ".NAME"
		}
		if value.Kind() == reflect.Map || value.Kind() == reflect.Slice {
			value = value.Elem()
		}
		if value.Kind() == reflect.Struct && value != reflect.TypeFor[literal]() {
			paths = append(paths, pathsOf(value, path+".")...)
		} else {
			paths = append(paths, path)
		}
	}
	return paths
}
