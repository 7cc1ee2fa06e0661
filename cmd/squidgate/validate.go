package main

import (
	"github.com/spf13/cobra"

	"github.com/squidgate/squidgate/internal/cli/report"
)

func validateCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "validate [PATH]",
		Short:   "Check a policy, and warn of what is probably not meant",
		Long:    "Report every error in a policy file or directory, or if it has none, what is legal but\nprobably not meant. Exits 1 if the policy is invalid.",
		Example: "  squidgate validate examples/policy\n  squidgate validate --strict --json examples/policy\n  squidgate validate --revocations revoked.yaml",
		Args:    arguments(0, 1),
	}
	flags := addValidationFlags(command)
	revocations := command.Flags().String("revocations", "", "check this `FILE` of revocations, and a policy only if one is named too")
	addJSONFlag(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		var result report.Validation
		var err error
		checksRevocations := command.Flags().Changed("revocations")
		if !checksRevocations || len(args) > 0 || command.Flags().Changed("policy") {
			result, err = flags.validate(args)
		}
		if checksRevocations && err == nil {
			err = result.AddRevocations(*revocations)
		}
		if err != nil {
			return err
		}
		return answer(command, result, result.Fails(flags.strict), (*report.Printer).Validation)
	}
	return command
}

// validationFlags are what validate and bundle share: --policy and --strict.
type validationFlags struct {
	from   *policyFlag
	strict bool
}

func addValidationFlags(command *cobra.Command) *validationFlags {
	f := &validationFlags{from: addPolicyFlag(command)}
	command.Flags().BoolVar(&f.strict, "strict", false, "exit 1 on warnings too")
	return f
}

func (f *validationFlags) validate(args []string) (report.Validation, error) {
	if len(args) > 0 {
		f.from.given = args[0]
	}
	path, err := f.from.path()
	if err != nil {
		return report.Validation{}, err
	}
	return report.Validate(path)
}
