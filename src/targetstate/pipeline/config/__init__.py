"""From configuration files to the plan of a build. Every mistake is found before a job starts."""
