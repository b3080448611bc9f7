"""The trend: a forecast that needs no history. docs/method/method.md states the model.

    life profile → cells → a Kalman filter for each hypothesis → their weighted forecast

Levels are in units of b and times in units of the record's span, so the constants hold for any
sensor and any length of life.
"""
