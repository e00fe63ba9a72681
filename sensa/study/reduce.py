"""The spec that follows a screening."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sensa.advice.conclusions import Advice
from sensa.data.analysis import Analysis
from sensa.data.options import AnalysisOptions
from sensa.data.runs import Runs
from sensa.errors import SensaError
from sensa.inputs.marginals import Finite
from sensa.inputs.problem import Problem
from sensa.methods import method_named
from sensa.methods.common.recommended import unfitted_method
from sensa.reporting import Reporter
from sensa.spec.expressions import Expression
from sensa.spec.loading import read_spec_data, with_method
from sensa.spec.schema import SEED_INPUT, Spec
from sensa.spec.tables import correlation_pairs
from sensa.spec.writing import spec_text
from sensa.study.state.fit_store import analyze_study
from sensa.text.phrases import counted, listing


def _kept_factors(advice: Advice, keep: int | None, confirm: bool) -> list[str]:
    if not advice.ranking:
        raise SensaError("No output varies, so there is nothing to rank the factors by.")
    needed = [name for name in advice.ranking if name not in advice.fixable]
    if keep is None:  # a confirmation fixes nothing, so it can put the estimates to the test
        return advice.worth_keeping if confirm else needed
    if keep > len(advice.ranking):
        raise SensaError(f"--keep {keep} is more than the {counted(len(advice.ranking), 'factor')} there are.")
    leaders = {output.drivers[0].label for output in advice.outputs.values() if output and output.drivers}
    return [*sorted(needed, key=lambda name: name not in leaders), *advice.fixable][:keep]


def _kept_inputs(problem: Problem, factors: list[str], reporter: Reporter) -> list[str]:
    kept = problem.spec.members(tuple(factors)) | ({SEED_INPUT} if problem.spec.is_stochastic else set())
    for dependence in problem.dependences:
        tied = {problem.names[i] for i in dependence.members}
        if kept & tied and tied - kept:
            reporter.note(
                f"Keeping {listing(sorted(tied - kept))} too, which {listing(sorted(kept & tied))} depend on."
            )
            kept |= tied
    return [name for name in problem.names if name in kept]


def _typical_values(problem: Problem) -> dict[str, str]:
    """Return each input's median (a conditional one under a constraint, so that it holds) or likeliest category."""
    middle = problem.values(problem.draw(np.full((1, len(problem.names)), 0.5)))[0]
    columns = {column.name: column for column in problem.columns()}
    values = {}
    for position, (name, marginal) in enumerate(zip(problem.names, problem.marginals, strict=True)):
        value = (
            marginal.values[marginal.weights.argmax()]
            if isinstance(marginal, Finite) and marginal.labels
            else middle[position]
        )
        is_free = position in problem.independent and not marginal.is_discrete
        values[name] = columns[name].text(float(f"{value:.12g}") if is_free else value)
    return values


@dataclass(frozen=True)
class FollowUp:
    text: str  # of the spec
    fixed: list[str]  # the factors that no longer vary in it


def follow_up(
    spec: Spec, advice: Advice, keep: int | None, confirm: bool, target: Path, reporter: Reporter
) -> FollowUp:
    """Return the spec to write to `target`. Unless `keep` says otherwise, it fixes what the advice allows."""
    problem, written = Problem(spec), read_spec_data(Path(spec.source.name))[0]
    data = {Spec.key_for(key): value for key, value in written.items() if Spec.key_for(key) not in ("checks", "root")}
    kept = _kept_inputs(problem, _kept_factors(advice, keep, confirm), reporter)
    rest = [name for name in problem.names if name not in kept and name not in spec.choices]
    if (root := os.path.relpath(spec.source.folder, target.absolute().parent)) != ".":
        data = {"root": root} | data
    if method_named(spec.method_name).guide.is_fitted and not confirm:
        data["method"] = spec.method.model_dump(mode="json", include={"name", "n", "seed"}, exclude_none=True)
    else:
        data["method"] = {"name": unfitted_method(has_dependence=False), "n": 256, "seed": spec.method.seed}
    if spec.method.replicates != 1 and not (confirm and method_named(spec.method_name).guide.is_fitted):
        data["method"]["replicates"] = spec.method.replicates
    named = [name for name in kept if name in spec.inputs]  # and not the seed of a stochastic model
    reporter.note(
        f"Kept: {listing(named, 20)}. {'To be tested' if confirm else 'Fixed'}: {listing(rest, 20) or 'none'}."
    )
    # A rule on a chance or a quantile holds whichever inputs vary. One on an index may not.
    rules = next((value for key, value in written.items() if Spec.key_for(key) == "checks"), None) or []
    lasting = [rule for rule, check in zip(rules, spec.checks, strict=True) if check.event or check.quantile]
    if lasting and not confirm:
        data["checks"] = lasting
    if len(data.get("checks", ())) < len(spec.checks):
        reporter.note(f"The spec's checks {'' if confirm else 'on indices '}are left out: copy those that still apply.")
    if confirm:
        heading = f"Confirms the screening of {spec.source.name}: the minor group's ST should be small."
        return FollowUp(spec_text(_confirmation(spec, data, kept, rest), heading), fixed=[])
    _fix(problem, data, [name for name in rest if name in spec.inputs])
    heading = f"The most influential inputs of {spec.source.name}. The others are fixed at typical values."
    fixed = [name for name in advice.ranking if spec.members((name,)).isdisjoint(kept)]
    return FollowUp(spec_text(data, heading), fixed)


def with_joint_losses(
    runs: Runs, options: AnalysisOptions, folder: Path | None, analysis: Analysis, fixed: list[str]
) -> Analysis:
    """Return the analysis with the total index of each set of dependent factors that are fixed together.

    A fit, which `folder` may hold already, gives that from the same runs. Any other analysis can only bound the
    loss, and is returned as it is.
    """
    sets = [
        [name for name in fixed if dependent.inputs.intersection(analysis.factors[name])]
        for dependent in analysis.question.dependent_sets
    ]
    subsets = [names for names in sets if len(names) > 1]
    if not (subsets and runs.spec and analysis.guide.is_fitted):
        return analysis
    return analyze_study(runs._replace(spec=with_method(runs.spec, subsets=subsets)), options, folder)


def _confirmation(spec: Spec, data: dict[str, Any], kept: list[str], rest: list[str]) -> dict[str, Any]:
    if not rest:
        raise SensaError("Every factor is kept, so there is no screening to confirm. Lower --keep.")
    major, minor = (name + "_" * (name in spec.columns) for name in ("important", "minor"))
    return data | {"groups": {major: kept, minor: rest}, "checks": [{"index": "ST", "factor": minor, "max": 0.05}]}


def _fix(problem: Problem, data: dict[str, Any], fixed: list[str]) -> None:
    spec, typical = problem.spec, _typical_values(problem)
    data["inputs"] = data["inputs"] | {name: {"dist": "constant", "value": typical[name]} for name in fixed}
    sections: dict[str, Any] = {
        "groups": {
            name: list(members) for name, members in spec.groups.items() if set(members) & set(spec.varying) - {*fixed}
        },
        "constraints": [
            text
            for text in spec.constraints
            if problem.formulas.inputs_of(Expression(text, spec.columns)).isdisjoint(fixed)
        ],
        "conditionals": [hook.model_dump(mode="json") for hook in spec.conditionals if hook.inputs[0] not in fixed],
        "correlations": None,
    }
    if spec.correlations and (pairs := [list(pair) for pair in correlation_pairs(spec) if pair[0] not in fixed]):
        sections["correlations"] = {
            "kind": spec.correlations.kind,
            "pairs": pairs,
            "iman_conover": spec.correlations.iman_conover,
        }
    for key, section in sections.items():
        data.pop(key, None)
        if section:
            data[key] = section
    varying = [members for members in spec.factors.values() if members[0] not in (*fixed, SEED_INPUT)]
    is_split = any(problem.splits(problem.mask(members)) for members in varying)
    if is_split and not method_named(spec.method_name).guide.is_fitted:
        data["method"]["name"] = unfitted_method(has_dependence=True)
