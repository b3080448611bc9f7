"""A model learned from past lives, as the daemon evaluates it: with NumPy alone.

    life profiles → summary (levels and slopes per sensor) → fusion (wear signals) → features
    → forest and smoother (the share of life used) → Ta and its interval

Stored models depend on the exact meaning of every summary column and feature. To change one, add a
model format and keep the old meaning for the old files.
"""
