{"type": "vitalbench signature 1", "digest": "a36402db8b2b96ed57b2789e057f6279d8086114830b0a1c714c4dc6d95a44f0", "name": "Test key", "meaning": "reviewed", "time": "2026-12-24T06:40:04+00:00", "key": "oCFRrFmVIqy3WlX5lIz7rKUu/iM46lL0mhsxO+JNHyw="}
NLHXPGqkYt5SVbZibWO4tp0c13Vastmk9YdrRatVMTqY/UzdRziQxlWi7a4iOipEZonHEmg6leWOs4o5v/O6Bg==
