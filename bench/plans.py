"""A plan is a named set of a spec's limits and conditions. This cuts a spec down to one."""

from typing import Any

from vitalbench.errors import InputError
from vitalbench.spec import STANDARD, Plan, Spec


def plans_of(spec: Spec) -> list[str]:
    return list(dict.fromkeys([STANDARD, *spec.plans]))


def _limits_of(spec: Spec, name: str) -> list[str]:
    listed = spec.plans.get(name, Plan()).limits
    return [
        id
        for id, limit in spec.limits.items()
        if (name in limit.plans if limit.plans else listed is None) or id in (listed or ())
    ]


def spec_for(spec: Spec, name: str, own: Spec) -> Spec:
    """The spec as a run of this plan uses and stores it. `own` is the suite's, before `--spec`."""
    assert spec.suite
    if name not in plans_of(spec):
        raise InputError(
            f"{spec.suite.name} has no plan {name!r}. Choose from: {', '.join(plans_of(spec))}."
        )
    plan, ids = spec.plans.get(name, Plan()), _limits_of(spec, name)
    if not ids:
        raise InputError(f"The plan {name} of {spec.suite.name} has no limits. Add some to it.")
    # The user's values win. Another plan's conditions stay out, or they would switch its steps on.
    usual = {key: spec.conditions[key] for key in own.conditions} | plan.conditions
    changed = {key: v for key, v in spec.conditions.items() if own.conditions.get(key) != v}
    left_out = [id for id in _limits_of(spec, STANDARD) if id not in ids and spec.limits[id].judged]

    def kept(table: dict[str, Any]) -> dict[str, Any]:
        return {key: each for key, each in table.items() if name in (each.plans or [name])}

    signals = kept(spec.signals)
    about: dict[str, Any] = {"plan": name}
    about["untested"] = {id: spec.limits[id].title for id in left_out}
    if groups := spec.suite.shared_channels:
        about["shared_channels"] = [[each for each in group if each in signals] for group in groups]
    changes = {
        "suite": spec.suite.model_copy(update=about),
        "signals": signals,
        "constants": kept(spec.constants),
        "setups": spec.setups | plan.setups,
        "conditions": {key: changed.get(key, value) for key, value in usual.items()},
        "limits": {id: spec.limits[id] for id in ids},
        "plans": {},
    }
    return spec.model_copy(update=changes)
