"""The operator's console. Only `app`, `demo` and `widgets` import Qt."""
