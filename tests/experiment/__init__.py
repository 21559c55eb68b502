"""The experiment of Mateos-Núñez and Cortés, from a seed."""
