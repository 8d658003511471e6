"""All that exists only for speed. It applies the plain month's own rules, and the tests hold it to that month.

`partition` cuts a book into tiles, and `dealing` may give each contract only some of the scenarios. `tiles` takes them
in turn. `fold` takes one through its months and adds its flows up in one of the ways in `totals`, and `gradient` walks
it backwards.
"""
