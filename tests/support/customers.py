"""A small table of customers in three known segments, with every kind of column."""

import numpy as np
import pandas as pd


def customers(n_rows=300, seed=0):
    """Return the table, and each row's segment."""
    rng = np.random.default_rng(seed)
    segments = np.arange(n_rows) % 3
    plans = np.where(rng.random(n_rows) < 0.9, segments, rng.integers(3, size=n_rows))
    table = pd.DataFrame(
        {
            "customer": [f"C{number:05}" for number in range(n_rows)],
            "age": np.array([25, 45, 70])[segments] + rng.normal(0, 3, n_rows).round(1),
            "spend": (np.array([20, 60, 900])[segments] * rng.lognormal(0, 0.5, n_rows)).round(2),
            "plan": np.array(["monthly", "yearly", "lifetime"])[plans],
            "is_member": rng.random(n_rows) < np.array([0.1, 0.9, 0.5])[segments],
        }
    )
    return table, segments


def notes_on(result, column):
    """Return the notes that name a column, as one text."""
    return " ".join(note for note in result.notes if column in note.partition(": ")[2])
