"""Read tables from text files, workbooks and DataFrames, by their headings.

`sheets` turns any of them into rows of text. `series` finds series in those, for predictors and the like.
"""
