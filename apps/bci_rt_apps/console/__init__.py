"""The operator's console. Only `app` and `widgets` import Qt."""
