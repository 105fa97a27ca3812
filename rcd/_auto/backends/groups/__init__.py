"""Block coordinate descent over groups, as in adelie (Yang and Hastie, 2024)."""
