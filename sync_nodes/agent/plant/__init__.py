"""The pipeline of every other plant: equations, ideal robots, or plain numbers on topics."""
