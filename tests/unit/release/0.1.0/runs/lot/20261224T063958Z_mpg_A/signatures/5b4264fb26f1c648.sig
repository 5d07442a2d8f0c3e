{"type": "vitalbench signature 1", "digest": "c6faf49696b8cc6448c6a50d841e35b2dae91712cb53f161ab3077cb7456725c", "name": "Test key", "meaning": "reviewed", "time": "2026-12-24T06:40:04+00:00", "key": "oCFRrFmVIqy3WlX5lIz7rKUu/iM46lL0mhsxO+JNHyw="}
iyuPs1WupqI48fKfL9Nl6uTMRfctcJPC4lamI9OM+Y284bSgTPZYFbhcV/ETwLlXxYh5s5rGNXtvWPebJ5NiAA==
