"""Reports: one offline HTML file for a session, or for a subject's visits."""
