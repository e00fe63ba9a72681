"""Results for people and programs: tables, words, JSON, CSV, Markdown, XML, figures and the HTML report."""
