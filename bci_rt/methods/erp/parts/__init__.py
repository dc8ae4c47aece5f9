"""What the ERP methods are built of: taps, covariances, features, classifiers and tuning."""
