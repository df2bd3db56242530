"""The estimators, in scikit-learn's manner."""
