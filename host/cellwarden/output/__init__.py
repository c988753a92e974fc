"""What commands leave behind and show: all-or-nothing files, CSV tables and progress."""
