"""What the estimators share.

The kernels here call only each other, and are called from outside this folder only by Python code,
so that their compiled code is renewed whenever it must be.
"""
