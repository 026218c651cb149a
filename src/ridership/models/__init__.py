"""The statistical models: arrays in, arrays out, with no files and no printing.

Private, but for the estimators that `ridership` exports. The families do not import each other.
"""
