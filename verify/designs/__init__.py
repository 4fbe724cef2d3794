"""What is a design? Tables, their files, and the mechanism that posts their prices."""
