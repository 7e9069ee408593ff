package plant

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/hinf/hinf/internal/estimator/expr"
	"github.com/hinf/hinf/internal/files/text"
)

// CompileOther compiles further formulas in other variables and the time. They may use the parameters and the tables.
func (e Equations) CompileOther(variables, formulas []string) (*expr.Program, error) {
	e.Definitions, e.Networks = nil, nil
	k := e.checker(variables)
	k.addFunctions(e)
	slots := make([]int, len(formulas))
	for i, formula := range formulas {
		if slots[i] = k.compile("", formula); k.mistakes != nil {
			return nil, k.mistakes[0].Err
		}
	}
	return k.compiler.Program(slots...), nil
}

// checker adds the time to the variables, unless the equations have a t of their own.
func (e Equations) checker(variables []string) checker {
	_, parameter := e.Parameters["t"]
	if _, defined := e.Definitions["t"]; !parameter && !defined && !slices.Contains(variables, "t") {
		variables = append(slices.Clip(variables), "t")
	}
	return checker{compiler: expr.NewCompiler(variables, e.Parameters, e.Definitions)}
}

func (k *checker) addFunctions(e Equations) {
	for _, name := range slices.Sorted(maps.Keys(e.Tables)) {
		if err := k.compiler.AddTable(name, new(expr.Table(e.Tables[name]))); err != nil {
			k.report("tables."+name, "%v", err)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(e.Networks)) {
		if err := k.compiler.AddNetwork(name, e.Networks[name]); err != nil {
			k.report("networks."+name, "%v", err)
		}
	}
}

func (k *checker) networkCalls(e Equations) map[string][]*expr.Program {
	calls, sound := map[string][]*expr.Program{}, k.mistakes == nil
	for _, name := range slices.Sorted(maps.Keys(e.Networks)) {
		for _, arguments := range k.compiler.Calls(name) {
			calls[name] = append(calls[name], k.compiler.Program(arguments...))
		}
		if calls[name] == nil && sound {
			k.report("networks."+name, "no formula calls it; add a term such as %s(x), or remove it", name)
		}
	}
	return calls
}

type checker struct {
	compiler *expr.Compiler
	mistakes []Mistake
}

func (k *checker) report(key, format string, args ...any) {
	k.mistakes = append(k.mistakes, Mistake{Key: key, Err: fmt.Errorf(format, args...)})
}

// compile reports a faulty definition once, under its own key, however many formulas use it.
func (k *checker) compile(key, formula string) int {
	if k.compiler.Size() > expr.MaxSize && k.mistakes != nil {
		return 0
	}
	slot, err := k.compiler.Compile(formula)
	if mistake := (*expr.Error)(nil); errors.As(err, &mistake) {
		if mistake.Definition != "" {
			key = "definitions." + mistake.Definition
		}
		if !slices.ContainsFunc(k.mistakes, func(m Mistake) bool { return errors.Is(m.Err, err) }) {
			k.mistakes = append(k.mistakes, Mistake{Key: key, Err: err})
		}
	}
	return slot
}

func (k *checker) distinct(groups map[string][]string) {
	const maxNames = 1000
	owner := map[string]string{}
	for _, group := range slices.Sorted(maps.Keys(groups)) {
		if len(groups[group]) > maxNames {
			k.report(group, "there are more than the limit of %d; simplify the model", maxNames)
			continue
		}
		for _, name := range groups[group] {
			if !expr.ValidName(name) {
				k.report(group, "a formula cannot use the name %q; keep to letters, digits and _", name)
			} else if owner[name] != "" {
				k.report(group, "%q is among the %s too; rename one", name, owner[name])
			}
			owner[name] = group
		}
	}
}

// matching returns those of the names that the table has, and reports what it lacks or has besides.
func matching[T any](k *checker, key string, table map[string]T, names []string, example string) (present []string) {
	for _, name := range slices.Sorted(maps.Keys(table)) {
		if !slices.Contains(names, name) {
			k.report(key+"."+name, "unknown name; %s", text.Suggest(name, names))
		}
	}
	for _, name := range names {
		if _, ok := table[name]; ok {
			present = append(present, name)
		} else {
			k.report(key, "%s is missing; add %s = %s", name, name, example)
		}
	}
	return present
}
