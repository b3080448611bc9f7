"""Learn a block's model from its past lives: examples → fusion → regressors → calibration."""
