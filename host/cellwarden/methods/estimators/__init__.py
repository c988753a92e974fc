"""Float references of the papers' SOC estimators."""
