"""Checks of keys that are each sound, but may not fit one another."""

from dataclasses import replace
from typing import Any

from frischauf_grid._base.errors import FrischaufGridError, quote, warn
from frischauf_grid._base.exports import EXPORTS, export_options
from frischauf_grid._base.products import PRODUCTS
from frischauf_grid._base.tables import TABLES
from frischauf_grid._batch.output_plans import check_variables, output_plans_of
from frischauf_grid._batch.study import Study, Variant
from frischauf_grid._config.schema import SHARED_SETTINGS
from frischauf_grid._config.yaml_document import Document, Location


def check_together(
    study: Study, document: Document, keys: dict[str, Any], faulty: set[str]
) -> None:
    """Note the misfits, but none that only follow from a key that was left out as faulty."""
    if faulty & {"products", "variants"}:
        return
    before = len(document.mistakes)
    for variant in study.variants:
        at = _place_of("products", variant, keys)
        own = keys.get("variants", {}).get(variant.name, {})
        has_targets = (keys | own).get("targets") or "targets" in faulty
        for name in variant.products:
            product = PRODUCTS[name]
            if product.takes_targets and not has_targets:
                document.note(at, f"{name} needs targets. Give them like observers.")
            if product.shape == "matrix" and len(study.observers) == 1:
                document.note(at, f"{name} needs at least two observers.")
            is_own = "modes" in (keys | own).get(name, {})
            with document.noting(_place_of(name if is_own else "modes", variant, keys)):
                product.variables_for(variant.products[name])
    lacks_targets = any(
        PRODUCTS[name].takes_targets and not variant.targets
        for variant in study.variants
        for name in variant.products
    )
    is_sound = len(document.mistakes) == before and not lacks_targets
    if is_sound and not faulty & {*SHARED_SETTINGS, *PRODUCTS}:
        _check_variables_and_maps(study, document, keys)


def warn_of_unused_keys(study: Study, document: Document, keys: dict[str, Any]) -> None:
    """A product's settings do not ask for the product, which is easily overlooked."""
    used = {
        key
        for variant in study.variants
        for product, settings in variant.products.items()
        for key in (product, *settings, *(["targets"] if PRODUCTS[product].takes_targets else []))
        if key not in PRODUCTS[product].ignores
    }
    used |= {name for variant in study.variants for name in variant.tables}
    if any(PRODUCTS[n].judges_visibility(s) for v in study.variants for n, s in v.products.items()):
        used.add("obstacles")
    levels: list[tuple[Location, dict[str, Any]]] = [([], keys)]
    levels += [(["variants", name], own) for name, own in keys.get("variants", {}).items()]
    for at, level in levels:
        for key in (*PRODUCTS, *TABLES, *SHARED_SETTINGS, "targets", "obstacles"):
            if key in level and key not in used:
                warn(
                    f"{document.where([*at, key])}: {quote(key)} has no effect, "
                    "since nothing in products uses it."
                )


def _check_variables_and_maps(study: Study, document: Document, keys: dict[str, Any]) -> None:
    output = study.output
    try:
        check_variables(study)
    except FrischaufGridError as error:
        document.note(["output", "variables"], str(error))
        output = replace(output, variables=None)
    output = replace(output, exports=())
    for index, entry in enumerate(study.output.exports):
        with document.noting(["output", "exports", index]):
            export_options(entry)
            alone = replace(output, exports=(entry,))
            bare = (replace(variant, maps=(), tables={}) for variant in study.variants)
            if not any(plan.derived for each in bare for plan in output_plans_of(each, alone)):
                shape = EXPORTS[entry["format"]].shape
                makers = [name for name, product in PRODUCTS.items() if product.shape == shape]
                raise FrischaufGridError(
                    f"no result suits this export as {entry['format']}. It is made from a result "
                    f"of {' or '.join(makers)}, and from a variable that the result keeps."
                )
    for variant in study.variants:
        for index, entry in enumerate(() if variant.maps == "auto" else variant.maps):
            with document.noting([*_place_of("maps", variant, keys), index]):
                output_plans_of(replace(variant, maps=(entry,)), output)


def _place_of(key: str, variant: Variant, keys: dict[str, Any]) -> Location:
    """Where the value that a variant uses is written."""
    if variant.name is not None and key in keys["variants"][variant.name]:
        return ["variants", variant.name, key]
    return [key]
