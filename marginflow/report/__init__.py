"""Result tables to charts and one HTML file."""
