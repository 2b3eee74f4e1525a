"""The paper's algorithms, their baselines, and its measure of error."""
