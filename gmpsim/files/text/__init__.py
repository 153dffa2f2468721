"""The reader of tables in text files: channels, reference curves and parity-check matrices.

| Module | Job |
|---|---|
| `dialects` | The comment marks, separators and quoting of each kind of table |
| `lines` | From a text to numbered lines, with the comments marked or removed |
| `cells` | Finding the separator, and splitting a line at it |
| `numbers` | From cells to real and complex numbers |
| `integers` | From a whole text to rows of integers, which may differ in length |

None of these knows what a column means. That is left to `arrays` for channels, to
`figures.point_files` for reference curves, and to the LDPC codes' `matrix_text` for matrices.
"""
