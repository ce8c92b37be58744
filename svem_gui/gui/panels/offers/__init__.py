"""Notices beside a result, each with a button that puts the matter right."""
