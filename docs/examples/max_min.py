"""The highest SINR that ten links can share, and the powers for half of it."""

import numpy as np

import monoopt
import problems

network = problems.square_network(10, seed=0, side=30, total_power=4)
result = monoopt.solve(problems.MaxMinSINR(network), rtol=1e-9)
print(f"every link gets {10 * np.log10(result.fun):.2f} dB, for {result.x.sum():.3f} mW in all")

frugal = problems.least_powers(network, result.fun / 2)
print(f"3 dB less takes {frugal.sum():.3f} mW")
