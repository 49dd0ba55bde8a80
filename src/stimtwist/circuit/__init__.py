"""From circuit text to the GHZ/sum graph and its detector complex."""
