"""The declarations of the output tables, from which `tasks.store.TABLES` is collected."""
