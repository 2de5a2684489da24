"""What the steps of a variable stand for, and how sub-daily steps become days."""
