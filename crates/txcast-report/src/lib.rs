//! Renders the results of txcast as text, CSV, Markdown or HTML.
