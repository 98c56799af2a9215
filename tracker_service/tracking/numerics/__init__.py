"""Arrays, small linear algebra, sorting and spatial search, with no knowledge of any filter.

Kernels here and elsewhere use plain loops, because Numba takes seconds to compile an array
expression or an assignment to a slice.
"""
