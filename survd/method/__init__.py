"""The survivability formulas. They take deviations scaled so that the limit is B."""
