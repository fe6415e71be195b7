"""An import-linter contract, since its wildcards cannot match the start of a name."""

from importlinter import Contract, ContractCheck, output


class PrivateModules(Contract):
    """A module whose name starts with an underscore belongs to its folder.

    The folder at the top of the package holds all the others.
    """

    def check(self, graph, verbose):
        offences = [
            f"{importer} -> {module}"
            for module in sorted(graph.modules)
            for folder, _, name in [module.rpartition(".")]
            if name.startswith("_") and "." in folder
            for importer in graph.find_modules_that_directly_import(module)
            if folder not in (importer, importer.rpartition(".")[0])
        ]
        return ContractCheck(kept=not offences, metadata={"offences": offences})

    def render_broken_contract(self, check):
        for offence in check.metadata["offences"]:
            output.print_error(offence)
