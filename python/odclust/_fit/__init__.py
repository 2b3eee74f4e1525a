"""The default fit: on rows in memory, as a scikit-learn estimator, and over Dask's blocks."""
