"""Just-in-time compilation with Numba. A compiled function is called a kernel."""
