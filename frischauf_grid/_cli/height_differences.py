"""The table that a run prints for a reduction of zenith distances."""

from frischauf_grid._batch.reductions import Reduction
from frischauf_grid._cli.console import say, say_table

_MOST_ROWS = 200


def tell_reduction(reduction: Reduction) -> None:
    """Each height difference, beside what the other models cost and what refraction leaves open."""
    table, prefix = reduction.table, "height_difference_"
    modes = [name.removeprefix(prefix) for name in table if name.startswith(prefix)]
    first = "exact" if "exact" in modes else modes[0]
    others = [mode for mode in modes if mode != first]
    headings = [
        "\nfrom",
        "\nto",
        "distance\nm",
        f"Δh, {first}\nm",
        *(f"{mode} − {first}\nm" for mode in others),
        "\nk",
        "refraction\n± m",
        "\nsight",
    ]
    rows = [
        [
            row["from"],
            row["to"],
            f"{row['distance']:,.3f}",
            f"{row[prefix + first]:+,.4f}",
            *(f"{row[prefix + mode] - row[prefix + first]:+.4f}" for mode in others),
            f"{row['refraction']:.3f}",
            f"{row['refraction_uncertainty']:.4f}",
            "reciprocal" if row["reciprocal"] else "one-way",
        ]
        for row in table.head(_MOST_ROWS).to_dict("records")
    ]
    if reduction.variant.name is not None:
        say(f"Variant {reduction.variant.name}:")
    say_table(headings, rows, align="<<" + ">" * (len(headings) - 3) + "<")
    if len(table) > _MOST_ROWS:
        say(f"... and {len(table) - _MOST_ROWS:,} more sights in {reduction.path.name}.")
    if not reduction.variant.sets_refraction and not table["reciprocal"].all():
        say("Refraction is off for the one-way sights. Set refraction to 0.13, or to your own k.")
