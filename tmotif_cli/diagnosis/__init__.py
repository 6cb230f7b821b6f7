"""Finding out how a file should be read, by trying readings on its first rows.

A *trial* reads those rows in one way. Each *sign* looks at a trial and may make a *finding*: some evidence, and the
choices of flags that could answer it. `search` tries the choices, and goes on from the one that helps. `inspect` shows
the outcome, and `review` turns it into the errors and warnings of every other command.
"""
