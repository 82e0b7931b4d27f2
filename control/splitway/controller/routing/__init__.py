"""The routing policies. Each gives every switch its routes, labels and groups."""
