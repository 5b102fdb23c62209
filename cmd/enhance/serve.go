package main

import (
	"context"
	"os"

	"github.com/spf13/cobra"

	"github.com/vts-speech/enhance/internal/session"
)

// serve is the child process of the Python package, and no promise to anyone else.
func serve() *cobra.Command {
	return &cobra.Command{
		Use:    "serve",
		Short:  "Answer the Python package on standard input and output",
		Hidden: true,
		Args:   operands(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			context.AfterFunc(cmd.Context(), func() { os.Exit(1) }) // a signal; there is nothing to clean up
			return session.Serve(os.Stdin, os.Stdout)
		},
	}
}
