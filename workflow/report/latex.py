"""A table for a paper. It needs the package booktabs, and whatever it holds stays text."""

import re
import unicodedata
from pathlib import Path

import pandas as pd

from rcd._support.files import atomic_write
from workflow.bench.tables import read_table
from workflow.report import tables

_SPECIAL = {sign: "\\" + sign for sign in "#$%&_{}"}
_SPECIAL |= {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "-": "{-}",  # two would join into a dash
    "`": r"\textasciigrave{}",
    "[": "{[}",  # after a rule or a line's end, these two would be read as its options
    "*": "{*}",
    "–": "--",
    "−": "$-$",
    "ℓ": r"$\ell$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "∞": r"$\infty$",
    "√": r"$\surd$",
}
_SPECIAL |= {chr(ord("₀") + digit): f"$_{digit}$" for digit in range(10)}
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")
_UNLIKE_LATIN = {"Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega"}
_POWER = re.compile(r"(?:1|([\d.]+))e\+?(-?)0*(\d+)")
_COLUMNS = r"@{}p{0.27\linewidth}*{5}{@{\hspace{0.6em}}r}@{}"  # only a label can be long


def write(output: Path, standings: Path, labels: dict[str, str]) -> None:
    with atomic_write(output) as partial:
        partial.write_text(tabular(tables.ranking(read_table(standings), labels)), encoding="utf-8")


def tabular(ranking: pd.DataFrame) -> str:
    """Each problem's methods in order, under a heading with its target. A long label wraps."""
    blocks = []
    for (problem, target), rows in ranking.groupby(["problem", "target"], sort=False):
        heading = rf"\rlap{{\textbf{{{escape(problem)}}}, to error {_number(target)}}}"
        cells = rows.drop(columns=["problem", "target", "rank", "method"]).map(_number)
        cells.insert(0, "method", rows["method"].map(_label))
        blocks += [pd.DataFrame({"method": [heading]}), cells]
    return pd.concat(blocks).to_latex(index=False, na_rep="", column_format=_COLUMNS)


def plain(table: pd.DataFrame) -> str:
    """A table of text."""
    return table.map(escape).rename(columns=escape).to_latex(index=False)


def _label(text: str) -> str:
    breakable = escape(text).replace(r"\_", r"\_\allowbreak{}")
    return rf"\raggedright\hangindent1em {breakable}"


def _number(text: str) -> str:
    def power(found: re.Match[str]) -> str:
        factor = rf"{found[1]}{{\cdot}}" if found[1] else ""
        return f"${factor}10^{{{found[2]}{found[3]}}}$"

    return _POWER.sub(power, escape(text))


def escape(text: str) -> str:
    """Letters of other scripts are left for XeLaTeX or LuaLaTeX to set."""
    text = unicodedata.normalize("NFC", text)
    return re.sub(r"\{-\}(?!\{-\})", "-", "".join(map(_escaped, text)))


def _escaped(character: str) -> str:
    if greek := _GREEK.fullmatch(unicodedata.name(character, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        if greek[1] == "SMALL":
            return "$o$" if name == "omicron" else f"$\\{name}$"
        if name.title() in _UNLIKE_LATIN:
            return f"$\\{name.title()}$"
    return _SPECIAL.get(character, character)
