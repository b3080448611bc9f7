"""Simulation: plain Monte Carlo, and importance sampling for failures too rare for it.

The accelerated method sorts every failure into scenarios: a minimal cut set, and why each of its
elements is down (`scenarios`). It draws a scenario and a time, plans the failures that bring it
about (`forcing`), runs the system with those among its natural ones (`histories`), and weighs the
outcome by the likelihood ratio (`samplers`). `estimate` repeats that until the error is small.

Q(T) is the mean over time of the chance of being down. P(T) is the integral of the density of a
first failure. Scenarios are drawn by a formula that has the right order in every failure rate,
which keeps the relative error bounded however rare the failure is.
"""
