"""Fits the two f32 coefficients in src/kernel/activation.rs. Needs NumPy and SciPy.

2^f = (1 + t) / (1 - t) with t = tanh(f ln 2 / 2), so the ratio (E + O) / (E - O) with
E = even + f^2 and O = odd f is as good as O / E is for t. Remez's exchange levels that error.
"""

import numpy as np
from scipy.optimize import fsolve


def error(f: np.ndarray, even: float, odd: float) -> np.ndarray:
    return 2 * (np.arctanh(odd * f / (even + f * f)) - f * np.log(2) / 2)


def main() -> None:
    grid = np.linspace(0, 0.5, 100_001)
    signs = np.array([1, -1, 1])
    extrema = np.array([0.15, 0.4, 0.5])
    fit = np.array([12 / np.log(2) ** 2, 6 / np.log(2), 0.0])  # Pade's, as a start
    for _ in range(5):
        fit = fsolve(lambda c, at: error(at, c[0], c[1]) - signs * c[2], fit, args=(extrema,))
        slope = np.diff(error(grid, fit[0], fit[1]))
        turns = grid[1:-1][slope[:-1] * slope[1:] < 0]
        extrema = np.array([turns[0], turns[-1], 0.5])
    print(f"even {fit[0]:.9g}, odd {fit[1]:.9g}, relative error {abs(fit[2]):.2g}")


if __name__ == "__main__":
    main()
