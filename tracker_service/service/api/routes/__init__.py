"""The routes of docs/protocol.md.

A route's function name is its operation id in the API's specs, and so is part of the released
interface. Its docstring becomes its summary and description there.
"""
