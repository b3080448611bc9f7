"""Draft a plant file from what a broker or an export shows.

messages → values, each at a place → series → blocks → text
"""
