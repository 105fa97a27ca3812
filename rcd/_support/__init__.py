"""What every layer uses: argument checks, files, compiling, the clock and the array types."""
