package main

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// flagGroups are the headings of --help, after the one for everyday flags. A flag under none is an everyday one.
var flagGroups = []struct{ heading, flags string }{
	{"Input and sharding", "allow-pipes raw-rate raw-channels raw-encoding raw-out stored shard"},
	{"The papers' methods", "method order all-moments spread alpha exponent cepstra context passes segment full-sum no-channel noise"},
}

// firstFlags lead the everyday ones, in this order.
var firstFlags = strings.Fields("preset for fast stream max-cut dereverb fill rate mono encoding format")

func init() { cobra.AddTemplateFunc("groupedFlags", groupedFlags) }

func groupedUsage(root *cobra.Command) string {
	return strings.Replace(root.UsageTemplate(), "{{.LocalFlags.FlagUsages | trimTrailingWhitespaces}}", "{{groupedFlags .}}", 1)
}

func groupedFlags(cmd *cobra.Command) string {
	left := map[string]*pflag.Flag{}
	cmd.LocalFlags().VisitAll(func(f *pflag.Flag) { left[f.Name] = f })
	usages := func(names []string) string {
		set := pflag.NewFlagSet("", pflag.ContinueOnError)
		set.SortFlags = false
		for _, name := range names {
			if left[name] != nil {
				set.AddFlag(left[name])
			}
			delete(left, name)
		}
		return strings.TrimRight(set.FlagUsages(), "\n")
	}
	var later string
	for _, group := range flagGroups {
		names := strings.Fields(group.flags)
		if left["method"] == nil && names[0] == "method" { // such as mix, whose --noise is another
			continue
		}
		if text := usages(names); text != "" {
			later += "\n\n" + group.heading + ":\n" + text
		}
	}
	return usages(slices.Concat(firstFlags, slices.Sorted(maps.Keys(left)))) + later
}

// noCommand explains arguments that do not start with a command.
func noCommand(root *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	_, err := os.Stat(args[0])
	similar := root.SuggestionsFor(args[0])
	switch {
	case len(similar) > 0:
		return fmt.Errorf("unknown command %q: did you mean %s?", args[0], strings.Join(similar, " or "))
	case err == nil || namesFormat(args[0]):
		return fmt.Errorf("a command comes first: did you mean 'enhance clean %s'?", strings.Join(args, " "))
	}
	return fmt.Errorf("unknown command %q: give %s", args[0], commandNames)
}

const commandNames = "clean, features, train, ivn, recognize, mix, score, report or info"
