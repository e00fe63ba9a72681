import dataclasses
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys

import click
import pytest
import yaml

import sensa
from sensa import limits
from sensa.checks import comparison, verdicts
from sensa.cli import main
from sensa.data import analysis, outcomes, support
from sensa.spec import cluster, distributions, model, outputs, schema
from tests.helpers import ROOT, wait_for
from tests.project.manual import PAGES, anchors, blocks, commands, inline_code, links
from tests.project.manual_setups import INPUTS, SETUPS

ENV = os.environ | {"PATH": f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}", "COLUMNS": "80"}
ENV = {name: value for name, value in ENV.items() if not name.startswith(("MAKE", "MFLAGS"))}
# The beginnings of the commands that cannot run here, each with the test that covers it.
TESTED_ELSEWHERE = {
    "pip install": "project/test_installing.py::test_a_new_user_gets_indices_from_an_installed_package",
    "make demo": "project/test_examples.py::test_ishigami_and_the_g_function",
    "sbatch": "runner/test_clusters.py::test_some_tasks_of_the_slurm_array_are_submitted_again",
    "sensa run --scheduler": "runner/test_cluster_security.py::test_a_sites_scheduler_takes_the_sites_certificates",
}
NOT_RUN = (*TESTED_ELSEWHERE, "make test")  # which is this suite
PLACEHOLDERS = {"I/N": "1/2", "[N]": "3", "N": "3", "K": "3", "W": "0.1"}
NUMBER = r"-?\d[\d,]*(?:\.\d+)?(?:e[+-]?\d+)?"

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def run_script(folder, script):
    """Returns what its last command printed."""
    printed = ""
    for words in commands(script):
        if " ".join(words).startswith(NOT_RUN):
            continue
        if words[0] == "sensa":
            printed = folder.sensa(*words[1:]).stdout
        else:
            printed = subprocess.run(words, env=ENV, stdout=subprocess.PIPE, text=True, check=True).stdout
    return printed


def assert_printed(shown, printed):
    """Each line shown was printed, bar its chart. Another BLAS may move a fit's numbers a little."""

    def words(text):
        return " ".join(re.sub("[─█-▏=]", " ", text).split())

    def values(numbers):
        return [float(number.replace(",", "")) for number in numbers]

    for line in filter(None, map(words, shown.splitlines())):
        pattern = f"({NUMBER})".join(map(re.escape, re.split(NUMBER, line)))
        expected = pytest.approx(values(re.findall(NUMBER, line)), rel=0.1, abs=0.02)
        assert any(values(found.groups()) == expected for found in re.finditer(pattern, words(printed))), line + printed


def assert_valid_spec(folder, text):
    inputs = "" if "inputs" in yaml.safe_load(text) else yaml.safe_dump({"inputs": INPUTS})
    folder.sensa("validate", folder.write("shown.yaml", inputs + text))


def assert_parses(name, *arguments):
    """A command may be named alone, and its last option without a value."""
    command, arguments = main.commands[name], [PLACEHOLDERS.get(word, word) for word in arguments]
    if arguments and arguments[-1] in options_of(command):
        arguments.pop()
    if arguments:
        command.make_context(name, arguments)


def options_of(*chosen):
    return {name for command in chosen for option in command.get_params(click.Context(command)) for name in option.opts}


@each_page
def test_the_examples_work(folder, page):
    """Files are written and commands run in the page's order. Text that follows a command is what it prints."""
    if page.name in SETUPS:
        SETUPS[page.name](folder)
    printed, names = None, {}
    for language, text, file in blocks(page):
        if file:
            folder.write(file, text)
        elif language == "sh":
            printed = run_script(folder, text)
        elif language == "python":
            exec(text, names)
        elif language == "text" and printed is not None:
            assert_printed(text, printed)
        else:
            assert language in ("yaml", "text"), f"no test looks at this block:\n{text}"
    for block in blocks(page):
        if block.language == "yaml":
            assert_valid_spec(folder, block.text)


def test_what_is_not_run_here_has_its_test():
    for test in TESTED_ELSEWHERE.values():
        file, name = test.split("::")
        assert f"def {name}(" in (ROOT / "tests" / file).read_text()


@each_page
def test_the_commands_options_and_targets_named_exist(page):
    known = options_of(main, *main.commands.values())
    if page.name == "clusters.md":
        known.update(("--cpus-per-task", "--mem", "--clusters"))  # Slurm's
    examples = re.findall(r"^ *(sensa (?:\w+ )?.*)", "".join(block.text for block in blocks(page)), re.MULTILINE)
    written = [code for code in inline_code(page) if re.match(rf"--\w|(sensa|make|{'|'.join(main.commands)}) ", code)]
    for words in commands("\n".join(examples + written)):
        first, *rest = words
        if first.startswith("--") or rest[0].startswith("--") and first == "sensa":
            assert {word.split("=")[0] for word in words if word.startswith("--")} <= known, shlex.join(words)
        elif first == "make":
            assert f"\n{rest[0]}:" in (ROOT / "Makefile").read_text()
        elif first == "sensa" or rest[0].startswith("-"):
            assert_parses(*(rest if first == "sensa" else words))


@pytest.mark.parametrize("script, page", [("cli_reference.py", "cli.md"), ("warning_reference.py", "warnings.md")])
def test_the_generated_pages_are_current(script, page):
    generated = subprocess.run([sys.executable, ROOT / "docs" / script], capture_output=True, text=True, check=True)
    assert generated.stdout == (ROOT / "docs" / page).read_text(), "run `make docs`"


@each_page
def test_links_lead_somewhere(page):
    for file, anchor in links(page):
        assert file.exists() and (not anchor or anchor in anchors(file)), f"{file.name}#{anchor}"
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text()


def test_every_key_and_limit_is_documented():
    text = "".join(page.read_text() for page in PAGES)
    sections = [
        sensa.Spec,
        schema.Method,
        schema.Correlations,
        schema.Check,
        model.Model,
        outputs.OutputRule,
        cluster.Cluster,
    ]
    keys = {key for section in [*sections, *distributions.KINDS.values()] for key in section.known_keys()}
    assert [key for key in keys if not re.search(rf"`{key}[`:]|\b{key}:", text)] == []
    stated = (ROOT / "docs/spec.md").read_text()
    assert [name for name, value in vars(limits).items() if name.isupper() and f"| {value:,} |" not in stated] == []


def test_every_json_field_is_documented(folder):
    records = [analysis.Analysis, analysis.Index, analysis.OutputSummary, verdicts.CheckReport, verdicts.Verdict]
    records += [outcomes.Chance, outcomes.EventRange, outcomes.Quantile, comparison.Comparison, comparison.Change]
    fields = {field.name for record in records for field in dataclasses.fields(record)}
    # These are not in the JSON under their own names.
    fields -= {"design_size", "unanalysed", "guide", "support", "verdicts", "noise", "fits", "question", "analysis"}
    folder.script("echo $1")
    folder.sensa("run")
    fields |= {*support.Region.__annotations__, *folder.json("status"), *folder.json("analyze")}
    assert fields - set(inline_code(ROOT / "docs/formats.md")) == set()


def test_every_exported_name_is_documented():
    text = (ROOT / "docs/python.md").read_text()
    assert [name for name in sensa.__all__ if not re.search(rf"`{name}\b", text)] == []


def test_the_workflow_calls_targets_that_exist():
    steps = yaml.safe_load((ROOT / "docs/examples/sensitivity.yml").read_text())["jobs"]["sensitivity"]["steps"]
    targets = [target for step in steps for target in re.findall(r"make (\w+)", step.get("run", ""))]
    assert targets and all(f"\n{target}:" in (ROOT / "docs/examples/Makefile").read_text() for target in targets)


def test_the_makefile_redoes_only_what_is_stale_and_survives_an_interrupt(folder):
    def make(*targets, code=0):
        done = subprocess.run(["make", "MODEL=model.sh", *targets], env=ENV, capture_output=True, text=True)
        assert done.returncode == code, done.stderr
        return re.findall(r"^sensa (\w+)", done.stdout, re.MULTILINE)

    body = 'sleep 0.02; awk "BEGIN {print 2 * $1 + $2}"'
    folder.script(body, n=16)
    shutil.copy(ROOT / "docs/examples/Makefile", folder.path)
    with subprocess.Popen(["make", "MODEL=model.sh"], env=ENV, process_group=0, stderr=subprocess.DEVNULL) as process:
        wait_for(lambda: len(folder.calls) > 5)
        os.killpg(process.pid, signal.SIGINT)
    assert make("baseline") == ["run", "analyze", "analyze"] and make() == []
    in_flight, audited = os.cpu_count(), model.Model.model_fields["audit"].default
    assert len(folder.calls) <= 64 + in_flight + audited
    calls = len(folder.calls)
    folder.write("sensa.yaml", (folder.path / "sensa.yaml").read_text() + "# a comment\n")
    assert make() == ["sample", "run", "analyze"] and len(folder.calls) == calls
    folder.write("model.sh", (folder.path / "model.sh").read_text().replace("2 * $1", "$1"))
    assert make("check", code=2) == ["run", "check"] and len(folder.calls) == calls + 64
