"""Draw a search on two links: the polyblock around their SINR region, and the closing gap."""

import matplotlib.pyplot as plt

import monoopt
import problems
from monoopt.plots import plot_convergence, plot_polyblock

network = problems.Network([[1, 0.05], [0.08, 0.7]], noise=0.1, max_power=1, layout="rx_tx")
problem = problems.WeightedThroughput(network)

history = []
result = monoopt.solve(problem, "mapel", callback=history.append)

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
plot_polyblock(problem, iterations=5, ax=left).set(
    xlabel="1 + SINR of link 0", ylabel="1 + SINR of link 1"
)
plot_convergence(history, ax=right).set(ylabel="throughput (bit/s/Hz)")
figure.savefig("search.png", dpi=100)
