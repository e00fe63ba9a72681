"""sensa init"""

import shlex
from pathlib import Path

import click

from sensa.cli import options
from sensa.cli.messages import say


@click.command("init")
@click.argument("folder", metavar="[DIR]", type=options.FOLDER, default=".")
@click.option("--example", metavar="NAME", help="Start from an example, such as ishigami or level_e.")
@click.option("--from-salib", type=options.FILE, help="Convert a SALib parameter file or problem dictionary.")
@click.option(
    "--from-deck", type=options.FILE, help="Vary the real numbers of a JSON, YAML, TOML, INI, namelist or XML file."
)
@click.option("--spread", metavar="PERCENT", help="With --from-deck: how far each varies, either way.  [default: 20%]")
@options.output("Write the spec to this file, not to DIR/sensa.yaml.")
@options.flag("--force", "Overwrite files that are there.")
def command(
    folder: Path,
    example: str | None,
    from_salib: Path | None,
    from_deck: Path | None,
    spread: str | None,
    output: Path | None,
    force: bool,
) -> None:
    """Write a spec and a small model that run as they are, or a spec from your own file.

    \b
    Examples:
      sensa init my-study --example ishigami
      sensa init --from-deck case.json --spread 20%
    """
    from sensa.study import init
    from sensa.study.init.from_deck import spec_from_deck

    if sum(map(bool, (example, from_salib, from_deck))) > 1:
        raise click.UsageError("Give only one of --example, --from-salib and --from-deck.")
    if spread and not from_deck:
        raise click.UsageError("--spread goes with --from-deck.")
    spec = output or folder / init.SPEC
    if spec.exists() and any(spec.samefile(given) for given in (from_salib, from_deck) if given and given.exists()):
        raise click.UsageError(f"{spec} is the file to read. Write the spec to another with -o.")
    if from_deck:
        files = {init.SPEC: spec_from_deck(from_deck, spread or "20%", spec.parent)}
        step = "put in your command, then sensa validate --try"
    elif from_salib:
        files, step = init.salib_files(from_salib), "sensa validate"
    else:
        files, step = init.example_files(example) if example else init.starter_files(), "sensa study"
    written = init.write_new_files(spec.parent, {spec.name: files.pop(init.SPEC)} | files, force)
    named = "" if spec == options.DEFAULT_SPEC else f" {shlex.quote(str(spec))}"
    say(f"Wrote {', '.join(map(str, written))}. Next: {step}{named}")
