"""The scenarios step: what each book would lose in historical and hypothetical stress tests."""
