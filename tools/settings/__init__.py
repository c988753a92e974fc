"""Choose the filter's main settings, and see how they serve a cell that had no say in them."""
