"""Screening, fitting, selection and scoring against measurements."""
