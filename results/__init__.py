"""The studies, each in a folder with its script, data, figures and page."""
