"""The kinds of null that a design can give: what is random, and how to draw it."""
