"""A general equilibrium, calibrated from a table of accounts, and a tax on energy.

`python python/examples/economy.py [FILE.svg]` prints what the tax changes, and draws it for a
range of rates. It needs pandas and matplotlib.
"""

import sys
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import halpern as hp

SECTORS, FACTORS = ["food", "energy", "services"], ["labour", "capital"]
HOUSEHOLDS = ["workers", "owners"]

# An invented social accounting matrix: what each column pays to each row.
ACCOUNTS = pd.DataFrame(
    [
        [10, 5, 15, 0, 0, 50, 20],
        [20, 10, 20, 0, 0, 15, 15],
        [10, 15, 25, 0, 0, 75, 75],
        [40, 10, 90, 0, 0, 0, 0],
        [20, 40, 50, 0, 0, 0, 0],
        [0, 0, 0, 120, 20, 0, 0],
        [0, 0, 0, 20, 90, 0, 0],
    ],
    index=SECTORS + FACTORS + HOUSEHOLDS,
    columns=SECTORS + FACTORS + HOUSEHOLDS,
    dtype=float,
)
SUBSTITUTION = 0.5


class Economy:
    """Firms have CES costs in goods and factors, and households spend fixed shares."""

    def __init__(self, accounts: pd.DataFrame) -> None:
        totals = accounts.sum()
        shares = accounts / totals
        self.inputs = shares.loc[SECTORS + FACTORS, SECTORS].to_numpy()
        self.budgets = shares.loc[SECTORS, HOUSEHOLDS].to_numpy()
        self.endowments = accounts.loc[HOUSEHOLDS, FACTORS].to_numpy()
        self.benchmark = {
            "output": totals[SECTORS],
            "price": pd.Series(1.0, SECTORS),
            "rent": pd.Series(1.0, FACTORS),
            "income": totals[HOUSEHOLDS],
        }

    def unit_costs(self, prices: Any) -> Any:
        return (prices ** (1 - SUBSTITUTION) @ self.inputs) ** (1 / (1 - SUBSTITUTION))

    def __call__(self, x: dict[str, Any], policy: dict[str, Any]) -> dict[str, Any]:
        """Each block has its condition: zero profit, cleared markets, and a balanced budget."""
        prices = np.concatenate([x["price"], x["rent"]])
        costs = self.unit_costs(prices)
        used = (self.inputs * (costs / prices[:, None]) ** SUBSTITUTION) @ x["output"]
        revenue = np.sum(policy["tax"] * costs * x["output"])
        return {
            "output": costs * (1 + policy["tax"]) - x["price"],
            "price": x["output"] - used[:3] - self.budgets @ x["income"] / x["price"],
            "rent": self.endowments.sum(axis=0) - used[3:],
            "income": x["income"] - self.endowments @ x["rent"] - revenue * policy["rebate"],
        }

    def welfare(self, x: dict[str, Any]) -> Any:
        """The real income of each household, in per cent above the benchmark."""
        deflators = np.exp(np.log(x["price"].to_numpy()) @ self.budgets)
        return 100 * (x["income"] / deflators / self.benchmark["income"] - 1)


def energy_tax(rate: float) -> dict[str, Any]:
    return {"tax": pd.Series({"energy": rate, "food": 0, "services": 0})}


def problem(economy: Economy) -> hp.Problem:
    """Labour is the numeraire."""
    policy = {"tax": pd.Series(0.0, SECTORS), "rebate": pd.Series([0.7, 0.3], HOUSEHOLDS)}
    lower = {"output": 0, "price": 1e-6, "rent": pd.Series({"labour": 1, "capital": 1e-6})}
    upper = {"rent": pd.Series({"labour": 1, "capital": np.inf})}
    return hp.Problem(economy, economy.benchmark, policy, lower=lower, upper=upper)


def main(file: str = "economy.svg") -> None:
    economy = Economy(ACCOUNTS)
    model = problem(economy)
    print("At the benchmark:", model.diagnose())

    taxed = model.solve(energy_tax(0.25))
    print(taxed)
    print(
        "Output against each tax rate:",
        model.sensitivity(taxed).jacobian()["output"]["tax"],
        sep="\n",
    )

    rates = np.linspace(0, 0.5, 21)
    results = model.solve_batch([energy_tax(rate) for rate in rates])
    welfare = pd.DataFrame([economy.welfare(result.x) for result in results], 100 * rates)
    figure = Figure(layout="constrained")
    axes = figure.subplots()
    axes.plot(welfare, label=HOUSEHOLDS)
    axes.set(xlabel="tax on energy, %", ylabel="change of real income, %")
    axes.legend()
    figure.savefig(file)
    print("drawn in", file)


if __name__ == "__main__":
    main(*sys.argv[1:])
