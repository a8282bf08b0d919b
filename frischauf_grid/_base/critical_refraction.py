"""The least refraction at which a target is seen, as commands and figures word it."""

from collections.abc import Hashable, Mapping

# Below the first every air lets a clear sight through. The second is the most that `Earth` takes.
_LEAST_K, _GREATEST_K = -2, 20


def refraction_in_words(k: float, attrs: Mapping[Hashable, object]) -> str:
    """Such as "k = 0.40"; empty if no air has it.

    A radio planner's k is the factor on the Earth's radius, so a result for radio gives that too.
    """
    if not _LEAST_K <= k <= _GREATEST_K:
        return ""
    words = f"k = {round(k, 2) + 0.0:.2f}".replace("-", "−")
    if "frequency" not in attrs and "k_factor" not in attrs:
        return words
    factor = f"a k-factor of {1 / (1 - k):.2f}" if k < 1 else "beyond any k-factor"
    return f"{words}, which is {factor}"
