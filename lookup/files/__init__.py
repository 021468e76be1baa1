"""Counts from the files that people save.

`read.read_file` takes a file through four steps:

1. `formats` turns bytes into rows of cells.
2. `layout` finds the table among the titles and footnotes.
3. `columns` decides what each column holds, and which one is to be tested.
4. `shapes` turns that column, or each row, into counts, leaving out the totals.

Wherever a second reading is plausible, a note names it and the option that selects it.
"""
