package main

import (
	"context"

	"github.com/spf13/cobra"
)

// newCompletionCommand stands in for cobra's own, which takes an unknown shell for a call for help.
func newCompletionCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "completion SHELL",
		Short: "Print a completion script for bash, zsh, fish or powershell",
		Long: `Print a script that completes mi's commands, flags and their choices. To load it:

  bash         source <(mi completion bash)
  zsh          source <(mi completion zsh)
  fish         mi completion fish | source
  powershell   mi completion powershell | Out-String | Invoke-Expression`,
		Example:   "  mi completion bash",
		Args:      cobra.MatchAll(arguments("SHELL"), cobra.OnlyValidArgs),
		ValidArgs: []string{"bash", "zsh", "fish", "powershell"},
	}
	command.RunE = work(func(_ context.Context, c *console, args []string) error {
		switch root := command.Root(); args[0] {
		case "bash":
			return root.GenBashCompletionV2(c.out, true)
		case "zsh":
			return root.GenZshCompletion(c.out)
		case "fish":
			return root.GenFishCompletion(c.out, true)
		default:
			return root.GenPowerShellCompletionWithDesc(c.out)
		}
	})
	return command
}
