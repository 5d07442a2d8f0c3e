{"type": "vitalbench signature 1", "digest": "08014e6a51a054a4f1a9f3fa0131338a5ea6b61b3ad61c405a356f180d6fa984", "name": "Test key", "meaning": "reviewed", "time": "2026-12-24T06:40:04+00:00", "key": "oCFRrFmVIqy3WlX5lIz7rKUu/iM46lL0mhsxO+JNHyw="}
o2G65I/nMcamQaOj+fKK3nPUSP2ALD2nHjHKCy/sbmAD34XPBjadb5LaClh8m3df4DVMlAz+8iKJ8cNmJMZnDA==
