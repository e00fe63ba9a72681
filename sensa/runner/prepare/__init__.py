"""From a row to what one attempt runs: placeholders, templates, edited decks, links and Dakota's files."""
