"""Fits a drug's absorption and elimination, and finds that two fits are equally good.

python two_fits.py

Fast absorption with slow elimination gives the same curve as the reverse in a smaller volume, so
these data cannot tell which is true. They are the first subject's in Upton's study of
theophylline, as given by Boeckmann, Sheiner and Beal (1994).
"""

from typing import Any

import numpy as np
import volery

DOSE = 4.02  # mg/kg
HOURS = np.array([0, 0.25, 0.57, 1.12, 2.02, 3.82, 5.1, 7.03, 9.05, 12.12, 24.37])
MG_PER_LITER = np.array([0.74, 2.84, 6.57, 10.5, 9.66, 8.58, 8.36, 7.47, 6.89, 5.94, 3.28])

SPACE: dict[str, Any] = {
    "absorption": volery.Real(0.01, 10, log=True),  # 1/h
    "elimination": volery.Real(0.01, 10, log=True),  # 1/h
    "volume": volery.Real(0.001, 10, log=True),  # L/kg
}


def squared_error(p: dict[str, Any]) -> float:
    slow, fast = sorted([p["absorption"], p["elimination"]])
    gap = max(fast - slow, 1e-12)
    shape = np.exp(-slow * HOURS) * -np.expm1(-gap * HOURS) / gap
    return float(np.sum((DOSE * p["absorption"] / p["volume"] * shape - MG_PER_LITER) ** 2))


def main() -> None:
    result = volery.minimize(
        squared_error, SPACE, algorithm="auto", optima=2, max_function_evaluations=3000, seed=1
    )
    for optimum in result.optima:
        fit = ", ".join(f"{name} {value:.4f}" for name, value in optimum.x.items())
        print(f"error {optimum.fval:.4f}: {fit}")


if __name__ == "__main__":
    main()
