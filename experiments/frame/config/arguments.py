"""From the words that a user types to those that Hydra and argparse read as they were meant."""

import re
from collections.abc import Sequence

from hydra.core.override_parser.types import Quote, QuotedString

_TEXT_KEY = re.compile(r"(\+{0,2}(?:inputs\.\w+|out|policy|trace|settings|read\.[^=]+))=(.+)", re.DOTALL)
_COLLECTION_KEY = re.compile(r"\+*read\.\w+(\.(columns|products|assume|units|kinds))?")
_OF_THE_USERS_NAMES = re.compile(
    r"(read\.\w+\.(columns|products|units|kinds)|env\.(limits|illiquid|liabilities|capital))[.=]|stresses\."
    r"|(env\.(products|overrides|lapse_rule|withdrawal_rule|first_withdrawal_ages)|market\.dividend_yields|movement\.returns|moves|desk\.levels)[.=]"
)
_OPENED_BY = {r"\+*learner=": "agent.", r"\+*env\._target_=": "env."}
_BOUND = re.compile(r"(env\.bounds\.[^.=]+=)(.+)")
_PAIR = re.compile(r"\[([^][,]+),([^][,]+)\]")
_ITEM = re.compile(r"""'[^']*'|"[^"]*"|(?:\$\{[^}]*\}|[^,\[\]{}:'"])+""")
_SWEEP_FUNCTION = re.compile(r"(range|choice)\(.*\)")
_WITH_A_VALUE = {"--cfg", "-c", "--package", "-p", "--config-path", "-cp", "--config-name", "-cn", "--config-dir",
                 "-cd", "--experimental-rerun"}  # fmt: skip


def flags_and_overrides(arguments: Sequence[str]) -> tuple[list[str], list[str]]:
    """Apart, since argparse takes only one run of overrides. A flag's value stays after it."""
    flags: list[str] = []
    overrides: list[str] = []
    for before, argument in zip(["", *arguments], arguments, strict=False):
        is_a_value = before in _WITH_A_VALUE or (before in ("--info", "-i") and "=" not in argument)
        (flags if is_a_value or argument.startswith("-") else overrides).append(argument)
    return flags, overrides


def keep_text_literal(override: str, sweeping: bool) -> str:
    """Quote a path or a reader's option, so that Hydra reads no grammar or interpolation into it."""
    match = _TEXT_KEY.fullmatch(override)
    if not match or match[2] == "null":
        return override
    key, value = match.groups()
    if key.endswith(".ignore") and value.startswith("["):
        return f"{key}={_ITEM.sub(lambda item: _quoted(item[0].strip()) if item[0].strip() else '', value)}"
    several = sweeping and value != "," and ("," in value or _SWEEP_FUNCTION.fullmatch(value))
    if several or _COLLECTION_KEY.fullmatch(key):
        return f"{key}={_ITEM.sub(lambda item: _quoted(item[0]) if '${' in item[0] else item[0], value)}"
    return f"{key}={_quoted(value)}"


def with_leave_to_add(overrides: Sequence[str]) -> list[str]:
    """No `+` is needed for a user's own names, nor for the settings of another learner or of a user's environment."""
    open_groups = [group for choice, group in _OPENED_BY.items() if any(re.match(choice, item) for item in overrides)]

    def opened(override: str) -> str:
        bare = override.lstrip("+")
        if bound := _BOUND.fullmatch(bare):
            # Hydra cannot put a pair in the place of a bound that names its assets.
            return "++" + bound[1] + _PAIR.sub(r"{low:\1,high:\2}", bound[2]) if bound[2][0] == "[" else "++" + bare
        return "++" + bare if _OF_THE_USERS_NAMES.match(override) or bare.startswith(tuple(open_groups)) else override

    return list(map(opened, overrides))


def _quoted(text: str) -> str:
    text = text[1:-1] if re.fullmatch(r"'.*'|\".*\"", text) else text
    return QuotedString(without_interpolation(text), Quote.single).with_quotes()


def without_interpolation(text: str) -> str:
    """Escaped, so that OmegaConf gives the text back as it is."""
    return re.sub(r"(\\*)\$\{", lambda found: found[1] * 2 + r"\${", text)
