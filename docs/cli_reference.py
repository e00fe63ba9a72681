"""Prints docs/cli.md from the commands' own help. An option that several commands share is listed once."""

from collections import defaultdict

import click

from sensa.cli import main

WIDTH = 120
INTRODUCTION = """# Commands

`make docs` writes this page from the commands' help. A command's `--help` shows all of its options, with
examples. Here, options that several commands take are listed once, under [Shared options](#shared-options).

`SPEC` defaults to `sensa.yaml`, and a study's files go to the folder `<spec stem>.out` beside it. Results go to
standard output, and progress, warnings and errors to standard error. There is no colour in a pipe or under `NO_COLOR`.
Without `--format`, an `-o` file that ends in `.json`, `.csv` or `.md` chooses the format. See also the
[exit statuses](runs.md#exit-status).

For shell completion, add one line to the shell's start-up file:

| shell | line |
| --- | --- |
| bash | `eval "$(_SENSA_COMPLETE=bash_source sensa)"` |
| zsh | `eval "$(_SENSA_COMPLETE=zsh_source sensa)"`, after `compinit` |
| fish | `_SENSA_COMPLETE=fish_source sensa \\| source` |"""


def print_options(records):
    formatter = click.HelpFormatter(width=WIDTH)
    formatter.write_dl(records)
    print(f"\n```text\n{formatter.getvalue()}```")


commands_of_option = defaultdict(list)
for name, command in main.commands.items():
    for option in command.params:
        if isinstance(option, click.Option) and (record := option.get_help_record(click.Context(command))):
            commands_of_option[record].append(name)
options_of_commands = defaultdict(list)
for record, names in commands_of_option.items():
    options_of_commands[tuple(names)].append(record)

print(INTRODUCTION)
for name, command in main.commands.items():
    arguments = command.collect_usage_pieces(click.Context(command))[1:]
    paragraphs = [" ".join(text.split()) for text in command.help.split("\n\n") if "Example" not in text]
    print(f"\n## {' '.join(['sensa', name, *arguments])}\n\n{' '.join(paragraphs)}")
    if records := options_of_commands.pop((name,), None):
        print_options(records)
print("\n## Shared options")
for names, records in sorted(options_of_commands.items(), key=lambda item: -len(item[0])):
    print(f"\n### {', '.join(names)}")
    print_options(records)
